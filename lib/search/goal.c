/*
 * The goal is the set of pairs that the search is trying to serve. Best effort takes demands out
 * of it, and `expand` adds flows that a terminal decodes only to cancel them.
 */
#include "search/root_state.h"

unsigned ncm_root_served(const struct ncm_root *root, const struct ncm_pairs *goal)
{
    struct ncm_pairs served = *goal;

    ncm_pairs_intersect(&served, &root->reachable);
    return ncm_pairs_count(&served);
}

struct ncm_pairs ncm_root_demand_of(const struct ncm_root *root, unsigned pair)
{
    struct ncm_pairs demand = {0};

    ncm_pairs_add_flows(&demand, ncm_pair_terminal(pair),
                        root->site->catalog.units[ncm_pair_flow(pair)]->number);
    return demand;
}

void ncm_root_give_up(struct ncm_root *root, const struct ncm_pairs *suspects)
{
    struct ncm_pairs choice = root->goal, narrower;

    ncm_pairs_intersect(&choice, &root->reachable);
    narrower = choice;
    ncm_pairs_intersect(&narrower, suspects);
    if (ncm_pairs_count(&narrower))
        choice = narrower;
    narrower = choice;
    ncm_pairs_subtract(&narrower, &root->incumbent);
    if (ncm_pairs_count(&narrower))
        choice = narrower;
    if (ncm_pairs_count(&choice))
        choice = ncm_root_demand_of(root, ncm_pairs_pick(&choice, &root->site->rng));
    ncm_pairs_subtract(&root->goal, &choice);
}

static bool fits(const struct ncm_root *root, unsigned terminal, ncm_flowset flows)
{
    return ncm_flow_count(flows) <= ncm_flow_count(root->inlets.of[terminal]);
}

void ncm_root_fit(struct ncm_root *root)
{
    for (unsigned t = 0; t < root->goal.n; t++) {
        struct ncm_pairs here = {0};

        if (!fits(root, t, root->goal.of[t]))
            root->goal.of[t] &= root->reachable.of[t];
        ncm_pairs_add_flows(&here, t, root->goal.of[t]);
        while (!fits(root, t, root->goal.of[t]))
            ncm_root_give_up(root, &here);
    }
}

bool ncm_root_expand(struct ncm_root *root, unsigned terminal, ncm_flowset flows)
{
    ncm_flowset spare = root->possible.of[terminal] & ~root->reachable.of[terminal];

    if (!flows || (flows & ~spare) || !(root->goal.of[terminal] & root->reachable.of[terminal]) ||
        !fits(root, terminal, root->goal.of[terminal] | flows))
        return false;
    ncm_pairs_add_flows(&root->goal, terminal, flows);
    return true;
}
