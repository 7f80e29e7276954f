#include "search/goal.h"

struct tally {
    unsigned working, spares;
};

/* Counts the pairs of each terminal. */
static void count(const struct ncm_set *goal, struct tally tallies[NCM_MAX_TERMINALS])
{
    memset(tallies, 0, NCM_MAX_TERMINALS * sizeof *tallies);
    NCM_EACH_MEMBER (pair, goal) {
        struct tally *tally = &tallies[ncm_pair_terminal(pair)];

        ++*(ncm_pair_is_spare(pair) ? &tally->spares : &tally->working);
    }
}

/* What fits a terminal's edges. Each working path needs one, but spares that mix may share one. */
static struct tally fitting(const struct ncm_root *root, unsigned terminal, struct tally tally)
{
    unsigned inlets = root->site->catalog->terminals[terminal].inlets;

    tally.working = NCM_MIN(tally.working, inlets);
    if (tally.working == inlets || root->site->settings.scheme == NCM_ROUTING)
        tally.spares = NCM_MIN(tally.spares, inlets - tally.working);
    return tally;
}

void ncm_goal_find_ceiling(struct ncm_root *root)
{
    struct tally tallies[NCM_MAX_TERMINALS];
    unsigned spares = 0;

    count(&root->reachable, tallies);
    root->ceiling = 0;
    for (unsigned t = 0; t < root->site->catalog->n_terminals; t++) {
        struct tally most = fitting(root, t, tallies[t]);

        root->ceiling += most.working + most.spares;
        spares += most.spares;
    }
    root->top_worth = ncm_root_weigh(root, root->ceiling, spares);
}

void ncm_goal_drop_lone_spares(struct ncm_set *goal)
{
    const struct ncm_set working = ncm_pairs_working(goal);
    unsigned kept = working.n;

    for (unsigned i = working.n; i < goal->n; i++)
        if (ncm_set_has(&working, ncm_pair_twin(goal->at[i])))
            goal->at[kept++] = goal->at[i];
    goal->n = kept;
}

void ncm_goal_add_demand(const struct ncm_root *root, struct ncm_set *goal, uint32_t pair)
{
    const struct ncm_offer *offer = root->site->catalog->units[ncm_pair_flow(pair)].offer;

    for (unsigned unit = 0; unit < offer->numbered; unit++)
        ncm_set_add(goal, ncm_pair(ncm_pair_terminal(pair), offer->first + unit) |
                              (pair & NCM_FIRST_SPARE));
}

/* Keeps the members that are in `other`, or those that are not; but all, if none would be left. */
static void prefer(struct ncm_set *choice, const struct ncm_set *other, bool inside)
{
    unsigned kept = 0;

    for (unsigned i = 0; i < choice->n; i++)
        if (ncm_set_has(other, choice->at[i]) == inside)
            choice->at[kept++] = choice->at[i];
    if (kept)
        choice->n = kept;
}

static void prefer_spares(struct ncm_set *choice)
{
    unsigned spares = ncm_pairs_count_spares(choice);

    if (!spares)
        return;
    memmove(choice->at, choice->at + choice->n - spares, spares * sizeof *choice->at);
    choice->n = spares;
}

bool ncm_goal_give_up(struct ncm_root *root, struct ncm_set *goal, const struct ncm_set *suspects)
{
    struct ncm_set choice = {0};
    uint32_t pair;

    if (!goal->n)
        return false;
    ncm_set_copy(&choice, goal);
    prefer(&choice, &root->reachable, true);
    prefer(&choice, suspects, true);
    prefer_spares(&choice);
    prefer(&choice, &root->flowing, false);
    prefer(&choice, &root->incumbent, false);
    pair = ncm_set_pick(&choice, &root->site->rng);
    if (ncm_set_has(goal, pair | NCM_FIRST_SPARE))
        pair |= NCM_FIRST_SPARE;
    choice.n = 0;
    ncm_goal_add_demand(root, &choice, pair);
    ncm_set_subtract(goal, &choice);
    ncm_set_free(&choice);
    return !ncm_pair_is_spare(pair);
}

void ncm_goal_of_terminal(const struct ncm_set *goal, unsigned terminal, struct ncm_set *part)
{
    part->n = 0;
    NCM_EACH_MEMBER (pair, goal)
        if (ncm_pair_terminal(pair) == terminal)
            ncm_set_append(part, pair);
}

static bool fits(const struct ncm_root *root, unsigned terminal, struct tally tally)
{
    struct tally most = fitting(root, terminal, tally);

    return most.working == tally.working && most.spares == tally.spares;
}

static struct tally tally_of(const struct ncm_set *pairs)
{
    return (struct tally){ncm_pairs_working(pairs).n, ncm_pairs_count_spares(pairs)};
}

void ncm_goal_fit(struct ncm_root *root, struct ncm_set *goal)
{
    struct tally tallies[NCM_MAX_TERMINALS];
    struct ncm_set here = {0};

    count(goal, tallies);
    for (unsigned t = 0; t < root->site->catalog->n_terminals; t++) {
        if (fits(root, t, tallies[t]))
            continue;
        ncm_goal_of_terminal(goal, t, &here);
        ncm_set_subtract(goal, &here);
        ncm_set_intersect(&here, &root->reachable);
        while (!fits(root, t, tally_of(&here)))
            ncm_goal_give_up(root, &here, &here);
        ncm_set_unite(goal, &here);
    }
    ncm_set_free(&here);
}

bool ncm_goal_expand(const struct ncm_root *root, struct ncm_set *goal,
                     const struct ncm_set *extras)
{
    const struct ncm_catalog *catalog = root->site->catalog;
    struct ncm_set here = {0};
    bool has_room;

    if (!extras->n || ncm_set_shared(extras, &catalog->wanted) ||
        goal->n + extras->n > NCM_MAX_PAIRS_WANTED)
        return false;
    ncm_goal_of_terminal(goal, ncm_pair_terminal(extras->at[0]), &here);
    has_room = ncm_root_worth(root, &here) &&
               here.n + extras->n <= catalog->terminals[ncm_pair_terminal(extras->at[0])].inlets;
    ncm_set_free(&here);
    if (has_room)
        ncm_set_unite(goal, extras);
    return has_room;
}
