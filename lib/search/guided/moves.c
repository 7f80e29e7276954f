/*
 * No one kind of change suits every network, and there are many candidates. So each round draws
 * its own, and the shares here only need to give each kind its turn.
 */
#include "search/guided/moves.h"

#include <math.h>

#include "search/goal.h"

/* In mean costs. */
#define TEMPERATURE 0.2 /* the mean rise in cost that a round accepts */
#define CLASH 2         /* low, so that a cheap path may push another away */
#define FIRST_CLASH 8   /* high, since any plan soon is better than a good one late */

#define MOST_NOISE 8
#define FRESH_NOISE 13 /* so that a fresh start does not slide into the same valley */
#define FULL_DISCOUNT (NCM_STYLE_LEVELS - 1)
#define PART_DISCOUNT 10

/* Paths that join together cannot see each other, so most rounds lay only some in a sweep. */
#define JOIN_SHARE 0.6

/* A working path mostly goes before its spare. Not always: the shortest may leave no second. */
#define SPARE_LEAD 0.3

/* The sweeps that a round spends on new spares: while traffic waits, and at most. */
#define LEAST_SPARE_SWEEPS 6
#define MOST_SPARE_SWEEPS 36

/* Shares of rounds. */
#define RESTORE_SHARE 0.2  /* try for unserved demands, where there are any */
#define EAGER_SHARE 0.75   /* try for all missing spares, while that has been gaining */
#define EXPAND_SHARE 0.25  /* let `expand` add flows */
#define GROUPED_SHARE 0.3  /* price the pairs of a flow together, unless they are sticky */
#define TERMINAL_SHARE 0.4 /* drop a terminal's paths besides those sampled */
#define TWIN_SHARE 0.4     /* drop the twins of those sampled */

/*
 * A bold change in many places at once is sure to lose somewhere. So with more than a few tags, a
 * round is gentle, unless the plan is small: one with this many pairs is always changed boldly.
 */
#define FEW_TAGS 2
#define BOLD_PAIRS 4.0

static bool chance(struct ncm_root *root, double probability)
{
    return ncm_rng_chance(&root->site->rng, probability);
}

static void start(struct ncm_root *root, struct ncm_round *round, enum ncm_round_aim aim,
                  const struct ncm_set *goal)
{
    round->aim = aim;
    round->starts = true;
    round->sweeps = round->most_settled = round->stalled = round->drop.n = round->tags.n = 0;
    round->join_share = JOIN_SHARE;
    round->spare_lead = SPARE_LEAD;
    round->spare_sweeps = 0;
    round->style = (struct ncm_style){.clash = CLASH};
    round->style.grouped = chance(root, GROUPED_SHARE);
    round->style.may_expand =
        root->site->settings.scheme == NCM_EXPAND && chance(root, EXPAND_SHARE);
    round->style.own_noise = chance(root, 0.5);
    round->style.noise = 1 + ncm_rng_below(&root->site->rng, MOST_NOISE);
    ncm_set_copy(&round->goal, goal);
    ncm_set_copy(&round->routed, goal);
}

void ncm_move_first(struct ncm_root *root, struct ncm_round *round)
{
    start(root, round, NCM_ROUND_FIRST, &root->goal);
    if (round->candidate % 4 != 3)
        round->join_share = 1;
    if (round->candidate == 0)
        round->style.noise = 1;
    if (round->candidate % 4 != 1)
        round->spare_lead = 0;
    round->spare_sweeps = LEAST_SPARE_SWEEPS;
    round->style.clash = FIRST_CLASH;
    round->style.may_expand = false;
    ncm_set_copy(&round->routed, &root->incumbent);
    ncm_set_copy(&round->drop, &root->stale);
}

void ncm_move_afresh(struct ncm_root *root, struct ncm_round *round, const struct ncm_set *goal)
{
    start(root, round, NCM_ROUND_RENEW, goal);
    round->style.noise = FRESH_NOISE;
    ncm_set_copy(&round->drop, goal);
    ncm_round_release(round);
}

static void restore_demands(struct ncm_root *root, struct ncm_round *round, bool all)
{
    struct ncm_set missing = {0};

    ncm_set_copy(&missing, &root->reachable);
    ncm_set_subtract(&missing, &round->goal);
    if (!all && chance(root, 0.5)) {
        uint32_t pair = ncm_set_pick(&missing, &root->site->rng);

        ncm_goal_add_demand(root, &round->goal, pair);
        ncm_goal_add_demand(root, &round->goal, pair & ~NCM_FIRST_SPARE);
    } else {
        ncm_set_unite(&round->goal, &missing);
    }
    if (root->site->catalog->n_spares)
        round->spare_sweeps =
            LEAST_SPARE_SWEEPS +
            ncm_rng_below(&root->site->rng, MOST_SPARE_SWEEPS - LEAST_SPARE_SWEEPS);
    ncm_goal_fit(root, &round->goal);
    ncm_set_free(&missing);
    round->aim = NCM_ROUND_RESTORE;
}

static void drop_terminal(struct ncm_root *root, struct ncm_round *round)
{
    struct ncm_set part = {0};

    ncm_goal_of_terminal(&round->goal,
                         ncm_pair_terminal(ncm_set_pick(&round->goal, &root->site->rng)), &part);
    ncm_set_unite(&round->drop, &part);
    ncm_set_subtract(&part, &root->reachable);
    ncm_set_subtract(&round->goal, &part);
    ncm_set_free(&part);
}

static void drop_twins(struct ncm_round *round)
{
    for (unsigned i = 0, count = round->drop.n; i < count; i++)
        if (ncm_set_has(&round->goal, ncm_pair_twin(round->drop.at[i])))
            ncm_set_append(&round->drop, ncm_pair_twin(round->drop.at[i]));
    ncm_set_sort(&round->drop);
}

/* The old links are cheap, so what hung on a tagged stretch is hung elsewhere whole. */
static void make_sticky(struct ncm_round *round, unsigned discount, bool grouped)
{
    round->style.discount = discount;
    round->style.grouped = grouped;
    round->style.own_noise = false;
    round->join_share = 1;
}

static void disturb(struct ncm_root *root, struct ncm_round *round, const struct ncm_set *samples)
{
    ncm_items_get(samples, NCM_ITEM_SAMPLED, round->candidate, &round->drop);
    ncm_items_get(samples, NCM_ITEM_TAG, round->candidate, &round->tags);
    ncm_set_intersect(&round->drop, &round->goal);
    if (round->tags.n > FEW_TAGS && !chance(root, BOLD_PAIRS / NCM_MAX(root->ceiling, 1))) {
        /* Each stretch can come back as it was, so it moves only where that is no dearer. */
        make_sticky(round, FULL_DISCOUNT, true);
        round->style.noise = 1;
        return;
    }
    if (root->site->catalog->n_spares && chance(root, TWIN_SHARE))
        drop_twins(round);
    round->style.surcharge = chance(root, 0.5);
    if (round->drop.n && chance(root, 0.5)) {
        unsigned discount = chance(root, 0.5) ? FULL_DISCOUNT : PART_DISCOUNT;

        make_sticky(round, discount, !chance(root, GROUPED_SHARE));
    }
    if (round->goal.n && (!round->drop.n || chance(root, TERMINAL_SHARE)))
        drop_terminal(root, round);
}

void ncm_move_next(struct ncm_root *root, struct ncm_round *round, const struct ncm_set *goal,
                   const struct ncm_set *samples)
{
    unsigned worth = ncm_root_worth(root, goal);
    bool eager =
        root->site->catalog->n_spares && worth > round->base_worth && chance(root, EAGER_SHARE);

    start(root, round, NCM_ROUND_IMPROVE, goal);
    round->base_worth = worth;
    round->rise = -TEMPERATURE * root->site->mean_cost * log(1 - ncm_rng_unit(&root->site->rng));
    if (worth < root->top_worth && (eager || !goal->n || chance(root, RESTORE_SHARE)))
        restore_demands(root, round, eager);
    else
        disturb(root, round, samples);
    ncm_round_release(round);
}
