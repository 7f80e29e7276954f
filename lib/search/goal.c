#include "search/goal.h"

/* Counts the pairs of each terminal. */
static void count(const struct ncm_set *goal, unsigned counts[NCM_MAX_TERMINALS])
{
    memset(counts, 0, NCM_MAX_TERMINALS * sizeof *counts);
    NCM_EACH_MEMBER (pair, goal)
        counts[ncm_pair_terminal(pair)]++;
}

unsigned ncm_goal_ceiling(const struct ncm_root *root)
{
    const struct ncm_catalog *catalog = root->site->catalog;
    unsigned counts[NCM_MAX_TERMINALS], ceiling = 0;

    count(&root->reachable, counts);
    for (unsigned t = 0; t < catalog->n_terminals; t++)
        ceiling += NCM_MIN(counts[t], catalog->terminals[t].inlets);
    return ceiling;
}

void ncm_goal_add_demand(const struct ncm_root *root, struct ncm_set *goal, uint32_t pair)
{
    const struct ncm_offer *offer = root->site->catalog->units[ncm_pair_flow(pair)].offer;

    for (unsigned unit = 0; unit < offer->numbered; unit++)
        ncm_set_add(goal, ncm_pair(ncm_pair_terminal(pair), offer->first + unit));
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

void ncm_goal_give_up(struct ncm_root *root, struct ncm_set *goal, const struct ncm_set *suspects)
{
    struct ncm_set choice = {0};
    uint32_t pair;

    if (!goal->n)
        return;
    ncm_set_copy(&choice, goal);
    prefer(&choice, &root->reachable, true);
    prefer(&choice, suspects, true);
    prefer(&choice, &root->incumbent, false);
    pair = ncm_set_pick(&choice, &root->site->rng);
    choice.n = 0;
    ncm_goal_add_demand(root, &choice, pair);
    ncm_set_subtract(goal, &choice);
    ncm_set_free(&choice);
}

void ncm_goal_of_terminal(const struct ncm_set *goal, unsigned terminal, struct ncm_set *part)
{
    part->n = 0;
    NCM_EACH_MEMBER (pair, goal)
        if (ncm_pair_terminal(pair) == terminal)
            ncm_set_append(part, pair);
}

void ncm_goal_fit(struct ncm_root *root, struct ncm_set *goal)
{
    const struct ncm_catalog *catalog = root->site->catalog;
    unsigned counts[NCM_MAX_TERMINALS];
    struct ncm_set here = {0};

    count(goal, counts);
    for (unsigned t = 0; t < catalog->n_terminals; t++) {
        if (counts[t] <= catalog->terminals[t].inlets)
            continue;
        ncm_goal_of_terminal(goal, t, &here);
        ncm_set_subtract(goal, &here);
        ncm_set_intersect(&here, &root->reachable);
        while (here.n > catalog->terminals[t].inlets)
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
    bool fits;

    if (!extras->n || ncm_set_shared(extras, &catalog->wanted) ||
        goal->n + extras->n > NCM_MAX_PAIRS_WANTED)
        return false;
    ncm_goal_of_terminal(goal, ncm_pair_terminal(extras->at[0]), &here);
    fits = ncm_root_served(root, &here) &&
           here.n + extras->n <= catalog->terminals[ncm_pair_terminal(extras->at[0])].inlets;
    ncm_set_free(&here);
    if (fits)
        ncm_set_unite(goal, extras);
    return fits;
}
