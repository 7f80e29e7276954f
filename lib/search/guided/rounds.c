#include "search/guided/rounds.h"

#include "search/goal.h"

#define BLAMED_SLACK 1.0 /* in mean costs: what letting unsatisfied paths go may still save */

/* In sweeps. */
#define FIRST_STALL 40  /* with no progress, before a demand is given up */
#define NEXT_GIVE_UP 6  /* from one demand given up to the next */
#define ROUND_STALL 6   /* with no progress, before a round is given up */
#define EXPAND_PERIOD 8 /* for which a first round of `expand` may expand, and then may not */

/* A clash ends when all the paths of one flow leave it. Some sweeps drop paths singly even so. */
#define SINGLY_SHARE 0.7

/* Of the sweeps of a round that must find some plan: a flood for each flow, and not each pair. */
#define GROUPED_SHARE 0.5

void ncm_round_free(struct ncm_round *round)
{
    ncm_set_free(&round->goal);
    ncm_set_free(&round->routed);
    ncm_set_free(&round->drop);
    ncm_set_free(&round->join);
    ncm_set_free(&round->tags);
}

static bool chance(struct ncm_root *root, double probability)
{
    return ncm_rng_chance(&root->site->rng, probability);
}

static bool expands(const struct ncm_root *root)
{
    return root->site->settings.scheme == NCM_EXPAND;
}

/* Keeps a random share of a set, and never none. With `by_flow`, a group's pairs go together. */
static void thin(struct ncm_root *root, struct ncm_set *pairs, double share, bool by_flow)
{
    uint32_t sure = pairs->n ? ncm_set_pick(pairs, &root->site->rng) : 0, last = NCM_NO_PAIR;
    uint32_t unit = by_flow ? NCM_MAX_TERMINALS : 1;
    unsigned kept = 0, n = pairs->n;
    bool keeps = false;

    for (unsigned i = 0; i < n; i++) {
        if (pairs->at[i] / unit != last)
            keeps = chance(root, share);
        last = pairs->at[i] / unit;
        if (keeps)
            pairs->at[kept++] = pairs->at[i];
    }
    for (unsigned i = 0, none = !kept; none && i < n; i++)
        if (pairs->at[i] / unit == sure / unit)
            pairs->at[kept++] = pairs->at[i];
    pairs->n = kept;
}

void ncm_round_release(struct ncm_round *round)
{
    NCM_EACH_MEMBER (pair, &round->routed)
        if (!ncm_set_has(&round->goal, pair))
            ncm_set_append(&round->drop, pair);
    ncm_set_sort(&round->drop);
    ncm_set_subtract(&round->routed, &round->drop);
}

static unsigned count_groups(const struct ncm_set *pairs)
{
    unsigned count = 0;

    for (unsigned i = 0; i < pairs->n; i++)
        count += !i || ncm_pair_group(pairs->at[i]) != ncm_pair_group(pairs->at[i - 1]);
    return count;
}

/* Twins that joined together could not keep clear of each other, so one waits. */
static void part_twins(struct ncm_root *root, struct ncm_round *round)
{
    struct ncm_set waiting = {0};

    NCM_EACH_MEMBER (pair, &round->join)
        if (ncm_pair_is_spare(pair) && ncm_set_has(&round->join, ncm_pair_twin(pair)))
            ncm_set_append(&waiting, chance(root, round->spare_lead) ? ncm_pair_twin(pair) : pair);
    ncm_set_sort(&waiting);
    ncm_set_subtract(&round->join, &waiting);
    ncm_set_free(&waiting);
}

void ncm_round_pick(struct ncm_root *root, struct ncm_round *round, const struct ncm_set *unrouted,
                    unsigned floods)
{
    ncm_set_copy(&round->join, unrouted);
    part_twins(root, round);
    thin(root, &round->join, round->join_share, false);
    round->style.grouped |= round->join.n > floods;
    while (count_groups(&round->join) > floods)
        thin(root, &round->join, 0.9, true);
}

/* Under `expand`, a terminal decodes what it hears, and only that. True if the goal changed. */
static bool adjust_extras(struct ncm_root *root, struct ncm_round *round,
                          const struct ncm_report *measured)
{
    struct ncm_set heard = {0}, here = {0}, goal = {0};
    bool incomplete[NCM_MAX_TERMINALS] = {0}, changed;

    ncm_items_get(&measured->items, NCM_ITEM_HEARD, round->candidate, &heard);
    NCM_EACH_MEMBER (pair, &round->goal)
        incomplete[ncm_pair_terminal(pair)] |=
            ncm_set_has(&root->reachable, pair) && !ncm_set_has(&round->routed, pair);
    NCM_EACH_MEMBER (pair, &round->goal)
        if (incomplete[ncm_pair_terminal(pair)] || ncm_set_has(&root->reachable, pair) ||
            ncm_set_has(&heard, pair))
            ncm_set_append(&goal, pair);
    changed = goal.n < round->goal.n;
    ncm_set_copy(&round->goal, &goal);
    ncm_set_subtract(&heard, &goal);
    while (round->style.may_expand && heard.n) {
        unsigned t = ncm_pair_terminal(heard.at[0]);

        ncm_goal_of_terminal(&heard, t, &here);
        ncm_set_subtract(&heard, &here);
        changed |= !incomplete[t] && ncm_goal_expand(root, &round->goal, &here);
    }
    ncm_set_free(&heard);
    ncm_set_free(&here);
    ncm_set_free(&goal);
    return changed;
}

/*
 * Nothing waits long for a spare. Once its time is up, one that has to let its path go is given up,
 * and a later round tries again. Those that run go only when no other is in trouble.
 */
static void give_up_spares(struct ncm_root *root, struct ncm_round *round,
                           const struct ncm_set *blamed)
{
    struct ncm_set gone = {0};
    bool has_newcomer = false;

    if (!round->spare_sweeps || round->sweeps < round->spare_sweeps)
        return;
    NCM_EACH_MEMBER (pair, blamed)
        has_newcomer |= ncm_pair_is_spare(pair) && !ncm_set_has(&root->incumbent, pair);
    NCM_EACH_MEMBER (pair, &round->drop)
        if (ncm_pair_is_spare(pair) && !(has_newcomer && ncm_set_has(&root->incumbent, pair)))
            ncm_goal_add_demand(root, &gone, pair);
    ncm_set_subtract(&round->goal, &gone);
    if (gone.n)
        round->stalled = 0;
    ncm_set_free(&gone);
}

/* Spares that run may have been given up for the sake of this demand, so they come back. */
static void give_up_demand(struct ncm_root *root, struct ncm_round *round,
                           const struct ncm_set *blamed)
{
    if (!ncm_goal_give_up(root, &round->goal, blamed))
        return;
    round->sweeps = 0;
    NCM_EACH_MEMBER (pair, &root->incumbent)
        if (ncm_pair_is_spare(pair) && ncm_set_has(&round->goal, ncm_pair_twin(pair)))
            ncm_goal_add_demand(root, &round->goal, pair);
}

/* With no plan to fall back on, a round must change something or give demands up. */
static void unstick(struct ncm_root *root, struct ncm_round *round, const struct ncm_set *blamed)
{
    if (expands(root) && (root->iteration + round->candidate) % EXPAND_PERIOD == 0) {
        round->style.may_expand = !round->style.may_expand;
        if (round->style.may_expand)
            ncm_set_intersect(&round->goal, &root->reachable);
    } else if (round->stalled >= FIRST_STALL && blamed->n) {
        for (unsigned count = 1 + blamed->n / 8; count > 0; count--)
            give_up_demand(root, round, blamed);
        round->stalled = FIRST_STALL - NEXT_GIVE_UP;
    }
}

static bool is_hopeless(const struct ncm_root *root, const struct ncm_round *round, double excess,
                        bool is_blamed)
{
    if (round->aim != NCM_ROUND_IMPROVE)
        return root->best.version && round->stalled >= FIRST_STALL;
    return round->stalled >= ROUND_STALL ||
           excess > round->rise + (is_blamed ? BLAMED_SLACK * root->site->mean_cost : 0);
}

enum ncm_round_outcome ncm_round_judge(struct ncm_root *root, struct ncm_round *round,
                                       const struct ncm_report *measured, double accepted_cost,
                                       unsigned *unsettled)
{
    struct ncm_set blamed = {0}, lost = {0};
    enum ncm_round_outcome outcome = NCM_ROUND_GOES_ON;
    double excess = measured->costs[round->candidate] - accepted_cost;
    bool changed;

    ncm_items_get(&measured->items, NCM_ITEM_BLAMED, round->candidate, &blamed);
    ncm_items_get(&measured->items, NCM_ITEM_LOST, round->candidate, &lost);
    ncm_set_unite(&blamed, &lost);
    ncm_set_unite(&round->routed, &round->join);
    *unsettled = round->goal.n - round->routed.n + ncm_set_shared(&blamed, &round->routed);
    round->stalled = round->goal.n - *unsettled > round->most_settled ? 0 : round->stalled + 1;
    round->most_settled = NCM_MAX(round->most_settled, round->goal.n - *unsettled);
    round->starts = false;
    round->sweeps++;
    round->drop.n = 0;
    if (!*unsettled && !blamed.n)
        ncm_root_offer(root, measured, round->candidate, &round->goal);
    changed = expands(root) && adjust_extras(root, round, measured);
    if (!*unsettled && !blamed.n && !changed) {
        outcome = NCM_ROUND_HAS_PLAN;
    } else if (is_hopeless(root, round, changed ? 0 : excess, blamed.n) ||
               (lost.n && round->aim == NCM_ROUND_IMPROVE)) {
        outcome = NCM_ROUND_FAILED;
    } else {
        if (!changed)
            ncm_set_copy(&round->drop, &blamed);
        thin(root, &round->drop, 0.5, round->style.grouped || !chance(root, SINGLY_SHARE));
        ncm_set_unite(&round->drop, &lost);
        if (round->aim != NCM_ROUND_FIRST || !root->best.version)
            give_up_spares(root, round, &blamed);
        if (!root->best.version)
            unstick(root, round, &blamed);
        if (round->aim != NCM_ROUND_IMPROVE)
            round->style.grouped = chance(root, GROUPED_SHARE);
        ncm_round_release(round);
    }
    ncm_set_free(&blamed);
    ncm_set_free(&lost);
    return outcome;
}
