#include "search/guided/rounds.h"

#include <float.h>
#include <math.h>

#include "search/goal.h"

/* In mean edge costs. */
#define TEMPERATURE 0.25 /* the mean rise in cost that a round accepts */
#define BLAMED_SLACK 1.0 /* what letting unsatisfied paths go may still save */

/* In sweeps. */
#define FIRST_STALL 40  /* with no progress, before a demand is given up */
#define NEXT_GIVE_UP 6  /* from one demand given up to the next */
#define ROUND_STALL 12  /* with no progress, before a round is given up */
#define EXPAND_PERIOD 8 /* for which the first round of `expand` may expand, and then may not */
#define STALE_A_PAIR 15 /* with no gain, before every path is drawn anew */
#define STALE_MIN 100
#define PATIENCE_A_PAIR 75
#define PATIENCE_MIN 300
#define PATIENCE_MAX 800
#define RIGID_PATIENCE_A_PAIR 15 /* while nothing suggests that there is a second plan */

/* Shares of rounds. */
#define RESTORE_SHARE 0.2 /* try for unserved demands, where there are any */
#define EXPAND_SHARE 0.25 /* let `expand` add flows */
#define STICKY_SHARE 0.5  /* move a few edges and keep the rest, rather than route afresh */

struct guided {
    uint64_t renewed_at; /* the iteration at which all paths were last let go */
    struct ncm_pairs routed;
    unsigned most_settled; /* the most pairs that this round has had routed and unblamed */
    unsigned stalled;      /* sweeps since then */
    double threshold;      /* the dearest plan that this round would accept */
    bool may_expand;       /* as NCM_ORDER_MAY_EXPAND, for this round */
    bool sticky;           /* as NCM_ORDER_STICKY */

    bool has_accepted;
    struct ncm_pairs accepted_goal;
    double accepted_cost;
    struct ncm_sample samples[NCM_MAX_SAMPLES];
    unsigned n_samples;
};

static struct guided *guided_of(const struct ncm_root *root)
{
    return root->strategy_state;
}

static bool chance(struct ncm_root *root, double probability)
{
    return ncm_rng_chance(&root->site->rng, probability);
}

/* A random share of a set that is not empty, and never none of it. */
static struct ncm_pairs some_of(struct ncm_root *root, const struct ncm_pairs *set, double share)
{
    struct ncm_pairs some = ncm_pairs_thin(set, share, &root->site->rng);

    if (!ncm_pairs_count(&some))
        ncm_pairs_add(&some, ncm_pairs_pick(set, &root->site->rng));
    return some;
}

/* Lets these paths go, and any that the goal no longer holds. */
static struct ncm_order *revise(struct ncm_root *root, struct ncm_pairs release)
{
    struct ncm_pairs unwanted = guided_of(root)->routed;
    struct ncm_order *order = ncm_root_give(root, NCM_STEP_REVISE);

    ncm_pairs_subtract(&unwanted, &root->goal);
    ncm_pairs_unite(&release, &unwanted);
    ncm_pairs_subtract(&guided_of(root)->routed, &release);
    order->pairs = release;
    return order;
}

static void join(struct ncm_root *root)
{
    struct guided *guided = guided_of(root);
    struct ncm_pairs unrouted = root->goal, joining;
    struct ncm_order *order = ncm_root_give(root, NCM_STEP_PRICE);

    ncm_pairs_subtract(&unrouted, &guided->routed);
    joining = some_of(root, &unrouted, guided->sticky ? 0.8 : 0.5);
    while (ncm_pairs_count(&joining) > NCM_MAX_JOINING)
        joining = some_of(root, &joining, 0.8);
    order->pairs = joining;
    order->mean_cost = root->mean_cost;
    order->flags =
        (guided->may_expand ? NCM_ORDER_MAY_EXPAND : 0) | (guided->sticky ? NCM_ORDER_STICKY : 0);
}

static void restore_demands(struct ncm_root *root)
{
    struct ncm_pairs missing = root->reachable;

    ncm_pairs_subtract(&missing, &root->goal);
    if (chance(root, 0.5))
        missing = ncm_root_demand_of(root, ncm_pairs_pick(&missing, &root->site->rng));
    ncm_pairs_unite(&root->goal, &missing);
    ncm_root_fit(root);
    guided_of(root)->threshold = DBL_MAX;
}

/* Up to three used edges drop their paths, and half the time so does one terminal. */
static void disturb(struct ncm_root *root, struct ncm_order *order)
{
    struct guided *guided = guided_of(root);
    unsigned first = ncm_rng_below(&root->site->rng, guided->n_samples);
    unsigned count = 1 + ncm_rng_below(&root->site->rng, guided->n_samples);

    for (unsigned i = 0; i < count; i++) {
        const struct ncm_sample *sample = &guided->samples[(first + i) % guided->n_samples];

        ncm_pairs_unite(&order->pairs, &sample->pairs);
        if (guided->sticky || chance(root, 0.5))
            order->tags[order->n_tags++] = sample->tag;
    }
    if (chance(root, 0.5) && ncm_pairs_count(&root->goal)) {
        unsigned t = ncm_pair_terminal(ncm_pairs_pick(&root->goal, &root->site->rng));

        ncm_pairs_add_flows(&order->pairs, t, root->goal.of[t]);
        ncm_flows_intersect(&root->goal.of[t], root->reachable.of[t]);
    }
}

/* Small moves cannot leave a deep valley, so after many in vain a round starts from nothing. */
static bool is_stale(const struct ncm_root *root)
{
    return root->best.complete &&
           root->iteration - NCM_MAX(guided_of(root)->renewed_at, root->gained_at) >=
               NCM_MAX(STALE_A_PAIR * root->ceiling, STALE_MIN);
}

static void renew(struct ncm_root *root, struct ncm_order *order)
{
    struct guided *guided = guided_of(root);

    order->pairs = root->goal;
    guided->renewed_at = root->iteration;
    guided->sticky = false;
    guided->threshold += guided->accepted_cost;
}

/* Whether every round so far has come back to the first plan's cost, with nothing else to try. */
static bool seems_rigid(const struct ncm_root *root, enum ncm_order_flag from)
{
    return from == NCM_ORDER_ACCEPT && root->best.version == 1 && root->best.complete &&
           !ncm_root_cheaper(root->best.cost, guided_of(root)->accepted_cost) &&
           root->site->settings.scheme != NCM_EXPAND;
}

static void next_round(struct ncm_root *root, enum ncm_order_flag from)
{
    struct guided *guided = guided_of(root);
    struct ncm_order change = {0}, *order;
    double rise = -TEMPERATURE * root->mean_cost * log(1 - ncm_rng_unit(&root->site->rng));

    if (!seems_rigid(root, from))
        root->patience = NCM_CLAMP(PATIENCE_A_PAIR * root->ceiling, PATIENCE_MIN, PATIENCE_MAX);
    root->restarts++;
    root->goal = guided->routed = guided->accepted_goal;
    guided->most_settled = guided->stalled = 0;
    guided->threshold = guided->accepted_cost + rise;
    guided->may_expand = root->site->settings.scheme == NCM_EXPAND && chance(root, EXPAND_SHARE);
    guided->sticky = chance(root, STICKY_SHARE);
    if (ncm_root_served(root, &root->goal) < root->ceiling &&
        (!guided->n_samples || chance(root, RESTORE_SHARE)))
        restore_demands(root);
    else if (is_stale(root))
        renew(root, &change);
    else if (guided->n_samples)
        disturb(root, &change);
    order = revise(root, change.pairs);
    order->flags = from;
    for (; order->n_tags < change.n_tags; order->n_tags++)
        order->tags[order->n_tags] = change.tags[order->n_tags];
}

static void take_samples(struct guided *guided, const struct ncm_report *measured)
{
    for (guided->n_samples = 0; guided->n_samples < measured->n_samples; guided->n_samples++)
        guided->samples[guided->n_samples] = measured->samples[guided->n_samples];
}

static void finish_round(struct ncm_root *root, const struct ncm_report *plan)
{
    struct guided *guided = guided_of(root);
    bool serves_more =
        ncm_root_served(root, &root->goal) > ncm_root_served(root, &guided->accepted_goal);
    bool in_budget = guided->threshold < DBL_MAX && plan->cost <= guided->threshold;

    if (guided->has_accepted && !serves_more && !in_budget) {
        next_round(root, NCM_ORDER_REVERT);
        return;
    }
    guided->has_accepted = true;
    guided->accepted_goal = root->goal;
    guided->accepted_cost = plan->cost;
    take_samples(guided, plan);
    next_round(root, NCM_ORDER_ACCEPT);
}

/* Under `expand`, a terminal decodes what it hears, and only that. True if the goal changed. */
static bool adjust_extras(struct ncm_root *root, const struct ncm_report *measured)
{
    bool changed = false;

    for (unsigned t = 0; root->site->settings.scheme == NCM_EXPAND && t < root->goal.n; t++) {
        ncm_flowset *goal = &root->goal.of[t], demanded = root->reachable.of[t];
        ncm_flowset needed = ncm_flows_union(demanded, measured->heard.of[t]);

        if (!ncm_flows_within(ncm_flows_common(*goal, demanded), measured->found.of[t]))
            continue;
        changed |= !ncm_flows_within(*goal, needed);
        ncm_flows_intersect(goal, needed);
        if (guided_of(root)->may_expand)
            changed |= ncm_root_expand(root, t, ncm_flows_minus(measured->heard.of[t], *goal));
    }
    return changed;
}

/* With no plan to fall back on, the search must change something or give demands up. */
static bool unstick(struct ncm_root *root, const struct ncm_pairs *blamed)
{
    struct guided *guided = guided_of(root);

    if (root->site->settings.scheme == NCM_EXPAND && root->iteration % EXPAND_PERIOD == 0) {
        guided->may_expand = !guided->may_expand;
        if (guided->may_expand)
            ncm_pairs_intersect(&root->goal, &root->reachable);
        return true;
    }
    if (guided->stalled < FIRST_STALL || !ncm_pairs_count(blamed))
        return false;
    for (unsigned count = 1 + ncm_pairs_count(blamed) / 8; count > 0; count--)
        ncm_root_give_up(root, blamed);
    guided->stalled = FIRST_STALL - NEXT_GIVE_UP;
    return true;
}

static bool hopeless(const struct ncm_root *root, double cost, unsigned n_blamed)
{
    const struct guided *guided = guided_of(root);

    if (guided->threshold == DBL_MAX)
        return guided->stalled >= FIRST_STALL;
    return guided->stalled >= ROUND_STALL ||
           cost > guided->threshold + (n_blamed ? BLAMED_SLACK * root->mean_cost : 0);
}

static void judge(struct ncm_root *root, const struct ncm_report *measured)
{
    struct guided *guided = guided_of(root);
    struct ncm_pairs blamed = guided->routed, release = {0};
    bool is_plan = ncm_root_is_plan(root, measured), changed;
    unsigned n_blamed, settled;

    ncm_pairs_subtract(&blamed, &measured->found);
    ncm_pairs_unite(&blamed, &measured->blamed);
    ncm_pairs_intersect(&blamed, &guided->routed);
    n_blamed = ncm_pairs_count(&blamed);
    settled = ncm_pairs_count(&guided->routed) - n_blamed;
    guided->stalled = settled > guided->most_settled ? 0 : guided->stalled + 1;
    guided->most_settled = NCM_MAX(guided->most_settled, settled);
    ncm_root_end_iteration(root, ncm_pairs_count(&root->goal) - settled, is_plan ? measured : NULL);

    changed = adjust_extras(root, measured);
    if (is_plan && !changed) {
        finish_round(root, measured);
        return;
    }
    if (guided->has_accepted && hopeless(root, changed ? 0 : measured->cost, n_blamed)) {
        next_round(root, NCM_ORDER_REVERT);
        return;
    }
    if (n_blamed && !changed)
        release = some_of(root, &blamed, 0.5);
    if (!guided->has_accepted)
        changed |= unstick(root, &blamed);
    if (changed || n_blamed || ncm_pairs_cover(&guided->routed, &root->goal))
        revise(root, release);
    else
        join(root);
}

/* Routes what is unrouted, or if nothing is, measures what there is. */
static void proceed(struct ncm_root *root)
{
    if (ncm_pairs_cover(&guided_of(root)->routed, &root->goal))
        ncm_root_give(root, NCM_STEP_MEASURE);
    else
        join(root);
}

static void digest_choice(struct ncm_root *root, const struct ncm_report *report)
{
    struct ncm_pairs failed = root->order.pairs;

    ncm_pairs_unite(&guided_of(root)->routed, &failed);
    ncm_pairs_subtract(&failed, &report->found);
    if (!ncm_pairs_count(&failed)) {
        ncm_root_give(root, NCM_STEP_MEASURE);
        return;
    }
    ncm_root_end_iteration(root, ncm_pairs_count(&failed), NULL);
    if (guided_of(root)->has_accepted) {
        next_round(root, NCM_ORDER_REVERT);
        return;
    }
    guided_of(root)->stalled++;
    unstick(root, &failed);
    revise(root, failed);
}

static void begin(struct ncm_root *root, const struct ncm_report *recalled)
{
    (void)recalled;
    root->patience = NCM_MIN(RIGID_PATIENCE_A_PAIR * root->ceiling, PATIENCE_MAX);
    guided_of(root)->routed = root->incumbent;
    guided_of(root)->threshold = DBL_MAX;
    proceed(root);
}

static void digest(struct ncm_root *root, const struct ncm_report *report)
{
    struct ncm_pairs joining = root->order.pairs;

    switch (root->order.kind) {
    case NCM_STEP_REVISE:
        take_samples(guided_of(root), report);
        proceed(root);
        break;
    case NCM_STEP_PRICE:
        ncm_root_give(root, NCM_STEP_CHOOSE)->pairs = joining;
        break;
    case NCM_STEP_CHOOSE:
        digest_choice(root, report);
        break;
    default:
        judge(root, report);
    }
}

const struct ncm_strategy ncm_guided_strategy = {sizeof(struct guided), begin, digest, NULL};
