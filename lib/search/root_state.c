#include "search/root_state.h"

struct ncm_order *ncm_root_give(struct ncm_root *root, enum ncm_step_kind kind)
{
    ncm_order_reset(&root->order, kind);
    return &root->order;
}

void ncm_root_aim(const struct ncm_root *root, struct ncm_order *order, unsigned candidate,
                  const struct ncm_set *goal)
{
    const struct ncm_set *sides[] = {goal, &root->site->catalog->wanted};
    struct ncm_set only = {0};

    for (unsigned i = 0; i < 2; i++) {
        ncm_set_copy(&only, sides[i]);
        ncm_set_subtract(&only, sides[!i]);
        ncm_items_put(&order->items, NCM_ITEM_GOAL, candidate, &only);
    }
    ncm_set_free(&only);
}

static bool finds(const struct ncm_report *measured, enum ncm_item_kind kind, unsigned candidate)
{
    return ncm_items_last(&measured->items, kind, candidate, NCM_NO_PAIR) != NCM_NO_PAIR;
}

bool ncm_root_is_sound(const struct ncm_report *measured, unsigned candidate)
{
    return !finds(measured, NCM_ITEM_LOST, candidate) &&
           !finds(measured, NCM_ITEM_BLAMED, candidate);
}

/* Service comes before protection, and that before cost. Neither is traded for what comes later. */
static bool beats_best(const struct ncm_root *root, const struct ncm_set *goal, double cost)
{
    unsigned worth = ncm_root_worth(root, goal), had = ncm_root_worth(root, &root->best.goal);
    unsigned a_demand = ncm_root_weigh(root, 1, 0);

    if (!root->best.version || worth / a_demand > had / a_demand)
        return true;
    if (worth <= had && !ncm_root_cheaper(cost, root->best.cost))
        return false;
    NCM_EACH_MEMBER (pair, &root->best.goal)
        if (ncm_set_has(&root->reachable, pair) && !ncm_set_has(goal, pair) &&
            !(ncm_pair_is_spare(pair) && worth > had))
            return false;
    return true;
}

static void note_improvement(struct ncm_root *root)
{
    struct ncm_improvement *all = root->improvements;

    if (root->n_improvements && all[root->n_improvements - 1].iteration == root->gained_at)
        root->n_improvements--;
    if (root->n_improvements == NCM_MAX_IMPROVEMENTS)
        memmove(all + 1, all + 2, (--root->n_improvements - 1) * sizeof *all);
    all[root->n_improvements++] =
        (struct ncm_improvement){root->gained_at, root->best.cost, root->best.complete};
}

void ncm_root_offer(struct ncm_root *root, const struct ncm_report *measured, unsigned candidate,
                    const struct ncm_set *goal)
{
    struct ncm_best *best = &root->best;
    double cost = measured->costs[candidate];

    root->plan_cost = root->has_plan ? NCM_MIN(root->plan_cost, cost) : cost;
    root->has_plan = true;
    if (!beats_best(root, goal, cost))
        return;
    best->version++;
    best->cost = cost;
    best->widest = ncm_items_last(&measured->items, NCM_ITEM_WIDTH, candidate, 1);
    best->widest = NCM_CLAMP(best->widest, 1, NCM_MAX_MIXED);
    best->installed = finds(measured, NCM_ITEM_TERMS, candidate) || ncm_pairs_count_spares(goal)
                          ? 0
                          : root->order.plan;
    best->complete = ncm_set_covers(goal, &root->reachable);
    ncm_set_copy(&best->goal, goal);
    ncm_items_get(&measured->items, NCM_ITEM_MIXED, candidate, &best->mixed);
    root->gained_at = root->iteration + 1;
    root->keep = candidate + 1;
    note_improvement(root);
}

void ncm_root_end_iteration(struct ncm_root *root, uint64_t unsatisfied)
{
    struct ncm_progress progress = {
        .iteration = ++root->iteration,
        .restarts = root->restarts,
        .unsatisfied = unsatisfied,
        .valid = root->has_plan,
        .cost = root->has_plan ? root->plan_cost : 0,
        .best = &root->best,
    };

    root->has_plan = false;
    if (root->options.observe)
        root->options.observe(root->options.context, &progress);
}
