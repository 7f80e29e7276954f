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
#define VARIED_DIVISOR 3    /* varied restarts find plans more than ten times as fast */
#define FIRST_PLAN_FACTOR 4 /* CFL's run times have a long tail, and a demand is at stake */

/* A few restarts say little about the optimum, so `edge` waits for this many, within a limit. */
#define EDGE_ENOUGH_PLANS 24
#define EDGE_LONGEST_WAIT 60000

/* Under `expand`, the sets of extra flows that are tried before a demand is given up. */
#define EXPAND_ATTEMPTS 4

/* No one b suits every network, nor one lean, so each restart of `edge` draws its own. */
static const double varied_b[] = {0.3, 0.6, 0.9};
static const double varied_lean[] = {0, 1, 2, 4, 8}; /* in mean costs */

/* A bad draw may take very long, so restarts are cut off: after this many times Luby's sequence. */
#define CUTOFF_UNIT 128

struct attempts {
    struct ncm_set goal;
    uint64_t began;    /* the iteration before this attempt's first */
    uint64_t cutoff;   /* the iteration at which this restart ends, within its attempt */
    unsigned failures; /* attempts in a row that found nothing */
    unsigned plans;    /* found since the best one, itself included */
    bool aim_high;     /* try for every demand, though the best plan serves fewer */
    struct ncm_set discovered;
};

static struct attempts *attempts_of(const struct ncm_root *root)
{
    return root->strategy_state;
}

static bool expands(const struct ncm_root *root)
{
    return root->site->settings.scheme == NCM_EXPAND;
}

static bool varies(const struct ncm_root *root)
{
    return root->site->settings.algorithm == NCM_EDGE && !root->site->catalog->totals.b_given;
}

static struct ncm_order *give(struct ncm_root *root, enum ncm_step_kind kind)
{
    struct ncm_order *order = ncm_root_give(root, kind);

    ncm_root_aim(root, order, 0, &attempts_of(root)->goal);
    return order;
}

/* The first attempt has none, the second all that fit, and later ones a random half. */
static void draw_extras(struct ncm_root *root, struct ncm_set *goal)
{
    double share = root->restarts < 2 ? (double)root->restarts : 0.5;

    ncm_set_intersect(goal, &root->reachable);
    NCM_EACH_MEMBER (pair, &root->possible)
        if (ncm_rng_chance(&root->site->rng, share))
            ncm_goal_expand(root, goal, &(struct ncm_set){.at = &pair, .n = 1});
}

/* 1, 1, 2, 1, 1, 2, 4, 1 and so on, counted from 1 (Luby, Sinclair and Zuckerman, 1993). */
static uint64_t luby(uint64_t index)
{
    for (;;) {
        uint64_t half = UINT64_C(1) << (63 - __builtin_clzll(index));

        if (index == 2 * half - 1)
            return half;
        index -= half - 1;
    }
}

static void restart_edges(struct ncm_root *root)
{
    struct ncm_order *order = give(root, NCM_STEP_DOMAIN);
    struct ncm_rng *rng = &root->site->rng;

    attempts_of(root)->cutoff = UINT64_MAX;
    if (!varies(root))
        return;
    order->flags = NCM_ORDER_FOCUS;
    order->b = varied_b[ncm_rng_below(rng, NCM_COUNT(varied_b))];
    order->lean = varied_lean[ncm_rng_below(rng, NCM_COUNT(varied_lean))];
    attempts_of(root)->cutoff = root->iteration + CUTOFF_UNIT * luby(root->restarts + 1);
}

static void attempt(struct ncm_root *root)
{
    struct attempts *attempts = attempts_of(root);

    if (attempts->aim_high) {
        ncm_set_copy(&attempts->goal, &root->reachable);
        ncm_goal_fit(root, &attempts->goal);
    } else if (root->best.version) {
        ncm_set_copy(&attempts->goal, &root->best.goal);
    }
    if (expands(root))
        draw_extras(root, &attempts->goal);
    attempts->began = root->iteration;
    if (root->site->settings.algorithm == NCM_EDGE)
        restart_edges(root);
    else if (!ncm_set_covers(&attempts->discovered, &attempts->goal))
        give(root, NCM_STEP_DISCOVER);
    else
        give(root, NCM_STEP_SIGNAL)->flags = NCM_ORDER_FRESH;
}

static void restart(struct ncm_root *root)
{
    root->restarts++;
    attempt(root);
}

/* Restarts, but leaves the attempt only the time that it still has. */
static void restart_within_attempt(struct ncm_root *root)
{
    uint64_t began = attempts_of(root)->began;

    restart(root);
    attempts_of(root)->began = began;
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
        ncm_goal_give_up(root, &attempts_of(root)->goal, &root->reachable);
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
            give(root, NCM_STEP_REBUILD);
            return;
        }
        ncm_root_end_iteration(root, report->unsatisfied[i]);
    }
    if (abandons(root))
        return;
    if (root->iteration >= attempts_of(root)->cutoff)
        restart_within_attempt(root);
    else
        iterate(root);
}

static void give_nak(struct ncm_root *root, const struct ncm_report *measured)
{
    struct ncm_order *order = give(root, NCM_STEP_NAK);
    bool too_wide = ncm_items_last(&measured->items, NCM_ITEM_WIDTH, 0, 0) > NCM_MAX_MIXED;

    NCM_EACH_ITEM (pair, &measured->items, too_wide ? NCM_ITEM_BLAMED : NCM_ITEM_LOST, 0)
        ncm_set_append(&order->items, ncm_item(NCM_ITEM_DROP, 0, pair));
}

static void digest_measurement(struct ncm_root *root, const struct ncm_report *measured)
{
    bool is_plan = ncm_root_is_sound(measured, 0);

    if (is_plan)
        ncm_root_offer(root, measured, 0, &attempts_of(root)->goal);
    ncm_root_end_iteration(root, measured->n_unsatisfied);
    if (is_plan) {
        attempts_of(root)->plans =
            root->gained_at == root->iteration ? 1 : attempts_of(root)->plans + 1;
        attempts_of(root)->aim_high = false;
        restart(root);
    } else if (!abandons(root)) {
        /* The edge clauses can be met by values that are no plan once x is rebuilt from f. */
        if (root->site->settings.algorithm == NCM_EDGE)
            restart_within_attempt(root);
        else
            give_nak(root, measured);
    }
}

static uint64_t edge_patience(const struct ncm_root *root, uint64_t values)
{
    uint64_t patience =
        NCM_CLAMP(values * EDGE_PATIENCE_A_VALUE, EDGE_PATIENCE_MIN, EDGE_PATIENCE_MAX) *
        (root->site->settings.prune ? 1 : UNPRUNED_FACTOR) / (varies(root) ? VARIED_DIVISOR : 1);

    if (root->best.complete && attempts_of(root)->plans < EDGE_ENOUGH_PLANS)
        return NCM_MAX(patience, EDGE_LONGEST_WAIT);
    return patience;
}

static void begin_attempts(struct ncm_root *root)
{
    if (varies(root))
        ncm_root_give(root, NCM_STEP_DETOUR);
    else
        attempt(root);
}

/* The running plan may be whole though the opening step has not offered it, as under `expand`. */
static void begin(struct ncm_root *root)
{
    struct ncm_order *order;

    ncm_set_copy(&attempts_of(root)->goal, &root->goal);
    if (root->best.version || !ncm_set_covers(&root->incumbent, &root->goal)) {
        begin_attempts(root);
        return;
    }
    order = give(root, NCM_STEP_REVISE);
    ncm_set_append(&order->items, ncm_item(NCM_ITEM_FROM, 0, 0));
    ncm_items_put(&order->items, NCM_ITEM_DROP, 0, &root->stale);
}

static void digest_recalled(struct ncm_root *root, const struct ncm_report *measured)
{
    if (ncm_root_is_sound(measured, 0)) {
        ncm_root_offer(root, measured, 0, &root->goal);
        ncm_root_end_iteration(root, 0);
    }
    begin_attempts(root);
}

static void resume(struct ncm_root *root)
{
    attempts_of(root)->aim_high = true;
    restart(root);
}

static void digest(struct ncm_root *root, const struct ncm_report *report)
{
    switch (root->order.kind) {
    case NCM_STEP_DETOUR:
        attempt(root);
        break;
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
        ncm_set_copy(&attempts_of(root)->discovered, &attempts_of(root)->goal);
        give(root, NCM_STEP_SIGNAL)->flags = NCM_ORDER_FRESH;
        break;
    case NCM_STEP_NAK:
        give(root, NCM_STEP_SIGNAL);
        break;
    case NCM_STEP_REVISE:
        digest_recalled(root, report);
        break;
    default:
        digest_measurement(root, report);
    }
}

static void free_attempts(struct ncm_root *root)
{
    ncm_set_free(&attempts_of(root)->goal);
    ncm_set_free(&attempts_of(root)->discovered);
}

const struct ncm_strategy ncm_restarts_strategy = {
    sizeof(struct attempts), NULL, begin, digest, resume, free_attempts};
