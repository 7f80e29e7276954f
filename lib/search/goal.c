#include "search/goal.h"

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
    return ncm_flows_count(flows) <= ncm_flows_count(root->inlets.of[terminal]);
}

void ncm_root_fit(struct ncm_root *root)
{
    for (unsigned t = 0; t < root->goal.n; t++) {
        struct ncm_pairs here = {0};

        if (!fits(root, t, root->goal.of[t]))
            ncm_flows_intersect(&root->goal.of[t], root->reachable.of[t]);
        ncm_pairs_add_flows(&here, t, root->goal.of[t]);
        while (!fits(root, t, root->goal.of[t]))
            ncm_root_give_up(root, &here);
    }
}

bool ncm_root_expand(struct ncm_root *root, unsigned terminal, ncm_flowset flows)
{
    ncm_flowset goal = root->goal.of[terminal], demanded = root->reachable.of[terminal];

    if (!ncm_flows_any(flows) ||
        !ncm_flows_within(flows, ncm_flows_minus(root->possible.of[terminal], demanded)) ||
        !ncm_flows_overlap(goal, demanded) || !fits(root, terminal, ncm_flows_union(goal, flows)))
        return false;
    ncm_pairs_add_flows(&root->goal, terminal, flows);
    return true;
}
