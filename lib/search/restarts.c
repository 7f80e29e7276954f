#include "search/restarts.h"

#include "search/goal.h"

/* Iterations with no gain before a rest, which also bound one attempt. */
#define EDGE_PATIENCE_A_VALUE 300
#define EDGE_PATIENCE_MIN 2000
#define EDGE_PATIENCE_MAX 200000
#define PATH_PATIENCE_A_PATH 200
#define PATH_PATIENCE_MIN 500
#define PATH_PATIENCE_MAX 20000
#define UNPRUNED_FACTOR 10
#define FIRST_PLAN_FACTOR 4 /* CFL's run times have a long tail, and a demand is at stake */

/* A few restarts say little about the optimum, so `edge` waits for this many, within a limit. */
#define EDGE_ENOUGH_PLANS 24
#define EDGE_LONGEST_WAIT 60000

/* Under `expand`, the sets of extra flows that are tried before a demand is given up. */
#define EXPAND_ATTEMPTS 4

struct attempts {
    uint64_t began;    /* the iteration before this attempt's first */
    unsigned failures; /* attempts in a row that found nothing */
    unsigned plans;    /* found since the best one, itself included */
    bool aim_high;     /* try for every demand, though the best plan serves fewer */
    struct ncm_pairs discovered;
};

static struct attempts *attempts_of(const struct ncm_root *root)
{
    return root->strategy_state;
}

static bool expands(const struct ncm_root *root)
{
    return root->site->settings.scheme == NCM_EXPAND;
}

/* The first attempt has none, the second all that fit, and later ones a random half. */
static void draw_extras(struct ncm_root *root)
{
    double share = root->restarts < 2 ? (double)root->restarts : 0.5;
    struct ncm_pairs extras = ncm_pairs_thin(&root->possible, share, &root->site->rng);

    ncm_pairs_intersect(&root->goal, &root->reachable);
    NCM_EACH_PAIR (pair, &extras)
        ncm_root_expand(root, ncm_pair_terminal(pair), ncm_flows_one(ncm_pair_flow(pair)));
}

static void attempt(struct ncm_root *root)
{
    if (attempts_of(root)->aim_high) {
        root->goal = root->reachable;
        ncm_root_fit(root);
    } else if (root->best.version) {
        root->goal = root->best.goal;
    }
    if (expands(root))
        draw_extras(root);
    attempts_of(root)->began = root->iteration;
    if (root->site->settings.algorithm == NCM_EDGE)
        ncm_root_give(root, NCM_STEP_DOMAIN);
    else if (!ncm_pairs_cover(&attempts_of(root)->discovered, &root->goal))
        ncm_root_give(root, NCM_STEP_DISCOVER);
    else
        ncm_root_give(root, NCM_STEP_SIGNAL)->flags = NCM_ORDER_FRESH;
}

static void restart(struct ncm_root *root)
{
    root->restarts++;
    attempt(root);
}

/* The iterations that one attempt may take. */
static uint64_t budget(const struct ncm_root *root)
{
    uint64_t patience = root->site->settings.patience;

    if (!patience && root->options.iterations && !expands(root))
        return UINT64_MAX;
    if (!patience)
        patience = root->patience * (root->best.version ? 1 : FIRST_PLAN_FACTOR);
    return expands(root) ? patience / EXPAND_ATTEMPTS : patience;
}

/* Starts another attempt if this one has had its time. */
static bool abandons(struct ncm_root *root)
{
    if (root->iteration - attempts_of(root)->began < budget(root))
        return false;
    attempts_of(root)->failures++;
    if (!root->best.version &&
        (!expands(root) || attempts_of(root)->failures % EXPAND_ATTEMPTS == 0))
        ncm_root_give_up(root, &root->goal);
    restart(root);
    return true;
}

static void iterate(struct ncm_root *root)
{
    uint64_t left = root->options.iterations - root->iteration;

    ncm_root_give(root, NCM_STEP_ITERATE)->batch =
        (unsigned)(root->options.iterations ? NCM_MIN(left, NCM_MAX_BATCH) : NCM_MAX_BATCH);
}

/* Once every edge is satisfied nothing changes, so the rest of the batch does not count. */
static void digest_batch(struct ncm_root *root, const struct ncm_report *report)
{
    for (unsigned i = 0; i < root->order.batch; i++) {
        if (report->unsatisfied[i] == 0) {
            ncm_root_give(root, NCM_STEP_REBUILD);
            return;
        }
        ncm_root_end_iteration(root, report->unsatisfied[i], NULL);
    }
    if (!abandons(root))
        iterate(root);
}

static void digest_measurement(struct ncm_root *root, const struct ncm_report *measured)
{
    bool is_plan = ncm_root_is_plan(root, measured);

    ncm_root_end_iteration(root, measured->n_unsatisfied_edges, is_plan ? measured : NULL);
    if (is_plan) {
        attempts_of(root)->plans =
            root->gained_at == root->iteration ? 1 : attempts_of(root)->plans + 1;
        attempts_of(root)->aim_high = false;
        restart(root);
    } else if (!abandons(root)) {
        /* The edge clauses can be met by values that are no plan once x is rebuilt from f. */
        if (root->site->settings.algorithm == NCM_EDGE) {
            uint64_t began = attempts_of(root)->began;

            restart(root);
            attempts_of(root)->began = began;
        } else {
            ncm_root_give(root, NCM_STEP_NAK);
        }
    }
}

static uint64_t edge_patience(const struct ncm_root *root, uint64_t values)
{
    uint64_t patience =
        NCM_CLAMP(values * EDGE_PATIENCE_A_VALUE, EDGE_PATIENCE_MIN, EDGE_PATIENCE_MAX) *
        (root->site->settings.prune ? 1 : UNPRUNED_FACTOR);

    if (root->best.complete && attempts_of(root)->plans < EDGE_ENOUGH_PLANS)
        return NCM_MAX(patience, EDGE_LONGEST_WAIT);
    return patience;
}

static void begin(struct ncm_root *root, const struct ncm_report *measured)
{
    if (ncm_root_is_plan(root, measured))
        ncm_root_end_iteration(root, 0, measured);
    attempt(root);
}

static void resume(struct ncm_root *root)
{
    attempts_of(root)->aim_high = true;
    restart(root);
}

static void digest(struct ncm_root *root, const struct ncm_report *report)
{
    switch (root->order.kind) {
    case NCM_STEP_DOMAIN:
        if (report->failed)
            root->refusal = NCM_TOO_MANY_VALUES;
        root->patience = edge_patience(root, report->n_values);
        iterate(root);
        break;
    case NCM_STEP_ITERATE:
        digest_batch(root, report);
        break;
    case NCM_STEP_DISCOVER:
        if (report->failed)
            root->refusal = NCM_TOO_MANY_PATHS;
        root->patience =
            NCM_CLAMP(report->n_paths * PATH_PATIENCE_A_PATH, PATH_PATIENCE_MIN, PATH_PATIENCE_MAX);
        attempts_of(root)->discovered = root->goal;
        ncm_root_give(root, NCM_STEP_SIGNAL)->flags = NCM_ORDER_FRESH;
        break;
    case NCM_STEP_NAK:
        ncm_root_give(root, NCM_STEP_SIGNAL);
        break;
    case NCM_STEP_MEASURE:
        digest_measurement(root, report);
        break;
    default:
        ncm_root_give(root, NCM_STEP_MEASURE);
    }
}

const struct ncm_strategy ncm_restarts_strategy = {sizeof(struct attempts), begin, digest, resume};
