#include "search/root_state.h"

struct ncm_order *ncm_root_give(struct ncm_root *root, enum ncm_step_kind kind)
{
    root->order = (struct ncm_order){.kind = kind, .iteration = root->iteration};
    root->order.goal = root->goal;
    return &root->order;
}

unsigned ncm_root_served(const struct ncm_root *root, const struct ncm_pairs *goal)
{
    struct ncm_pairs served = *goal;

    ncm_pairs_intersect(&served, &root->reachable);
    return ncm_pairs_count(&served);
}

bool ncm_root_is_plan(const struct ncm_root *root, const struct ncm_report *measured)
{
    return ncm_pairs_cover(&measured->found, &root->goal) && !ncm_pairs_count(&measured->blamed);
}

/* Service comes before cost, and no demand is traded for another. */
static bool beats_best(const struct ncm_root *root, double cost)
{
    struct ncm_pairs served = root->best.goal;

    if (!root->best.version || ncm_root_served(root, &root->goal) > ncm_root_served(root, &served))
        return true;
    ncm_pairs_intersect(&served, &root->reachable);
    return ncm_pairs_cover(&root->goal, &served) && ncm_root_cheaper(cost, root->best.cost);
}

void ncm_root_end_iteration(struct ncm_root *root, uint64_t unsatisfied,
                            const struct ncm_report *plan)
{
    struct ncm_progress progress = {
        .iteration = ++root->iteration,
        .restarts = root->restarts,
        .unsatisfied = unsatisfied,
        .valid = plan != NULL,
        .cost = plan ? plan->cost : 0,
        .best = &root->best,
    };

    if (plan && beats_best(root, plan->cost)) {
        root->best = (struct ncm_best){root->best.version + 1, root->goal, plan->cost, plan->mixed,
                                       ncm_pairs_cover(&root->goal, &root->reachable)};
        root->gained_at = root->iteration;
        root->keep = (struct ncm_order){.kind = NCM_STEP_KEEP, .iteration = root->iteration};
        root->keeping = true;
    }
    if (root->options.observe)
        root->options.observe(root->options.context, &progress);
}
