/*
 * Every search opens alike: find what can reach what, and recall the paths of the running plan,
 * so that a change in one corner of the network moves no traffic in another.
 */
#include "search/root.h"

#include <stdlib.h>

#include "search/goal.h"
#include "search/guided/sweeps.h"
#include "search/restarts.h"

static void finish_order(struct ncm_root *root)
{
    root->order.iteration = root->iteration;
    root->order.keep = root->keep;
    ncm_set_sort(&root->order.items);
}

struct ncm_root *ncm_root_create(struct ncm_site *site, const struct ncm_search_options *options,
                                 const struct ncm_set *suspects, bool has_plan)
{
    struct ncm_root *root = ncm_alloc(1, sizeof *root);

    root->site = site;
    root->options = *options;
    root->strategy =
        site->settings.algorithm == NCM_GUIDED ? &ncm_guided_strategy : &ncm_restarts_strategy;
    root->strategy_state = ncm_alloc(1, root->strategy->state_size);
    root->patience = UINT64_MAX;
    ncm_set_copy(&root->reachable, &site->catalog->wanted);
    if (site->catalog->totals.nodes > NCM_MAX_NODES)
        root->refusal = NCM_TOO_MANY_NODES;
    else if (site->catalog->n_spares && !ncm_settings_can_protect(&site->settings, NULL))
        root->refusal = NCM_CANNOT_PROTECT;
    ncm_root_give(root, NCM_STEP_OPEN);
    if (has_plan)
        root->order.plan = 1 + ncm_rng_below(&site->rng, UINT32_MAX);
    if (root->strategy->open)
        root->strategy->open(root, suspects);
    finish_order(root);
    return root;
}

void ncm_root_destroy(struct ncm_root *root)
{
    if (!root)
        return;

    struct ncm_set *sets[] = {&root->order.items, &root->possible,   &root->reachable,
                              &root->goal,        &root->incumbent,  &root->stale,
                              &root->best.goal,   &root->best.mixed, &root->flowing};

    root->strategy->free(root);
    for (unsigned i = 0; i < NCM_COUNT(sets); i++)
        ncm_set_free(sets[i]);
    free(root->strategy_state);
    free(root);
}

static bool rests(const struct ncm_root *root)
{
    uint64_t patience = root->site->settings.patience;

    if (root->refusal || (root->best.version && root->ceiling == 0))
        return true;
    if (root->options.first_only && root->best.complete)
        return true;
    if (root->options.iterations)
        return root->iteration >= root->options.iterations;
    return root->best.version &&
           root->iteration - root->gained_at >= (patience ? patience : root->patience);
}

const struct ncm_order *ncm_root_order(const struct ncm_root *root)
{
    return rests(root) ? NULL : &root->order;
}

/*
 * Whether paths of the opening step serve the goal, but perhaps for spares. That step has let flows
 * mix as if every terminal got all that it asks for. So if any do, that must have come true.
 */
static bool suffice(const struct ncm_root *root, const struct ncm_set *laid, bool mix)
{
    const struct ncm_set goal = ncm_pairs_working(&root->goal);
    const struct ncm_set reachable = ncm_pairs_working(&root->reachable);
    unsigned spares = ncm_pairs_count_spares(laid);

    if (!ncm_set_covers(&root->goal, laid) || !ncm_set_covers(laid, &goal))
        return false;
    return !mix || (ncm_set_covers(laid, &reachable) &&
                    (!spares || spares == root->site->catalog->n_spares));
}

/* Offers the paths of the opening step, if they are a plan and move none that was whole. */
static void offer_mended(struct ncm_root *root, const struct ncm_report *report)
{
    struct ncm_set laid = {0}, recalled = {0};
    bool moves_whole;

    ncm_items_get(&report->items, NCM_ITEM_RECALLED, 0, &recalled);
    ncm_items_get(&root->order.items, NCM_ITEM_JOIN, 0, &laid);
    moves_whole = ncm_set_shared(&laid, &recalled);
    ncm_items_get(&report->items, NCM_ITEM_MENDED, 0, &laid);
    ncm_set_unite(&laid, &recalled);
    if (!moves_whole && ncm_root_is_sound(report, 0) &&
        suffice(root, &laid, ncm_items_last(&report->items, NCM_ITEM_WIDTH, 0, 1) > 1)) {
        ncm_root_offer(root, report, 0, &laid);
        ncm_root_end_iteration(root, 0);
    }
    ncm_set_free(&laid);
    ncm_set_free(&recalled);
}

static void digest_opening(struct ncm_root *root, const struct ncm_report *report)
{
    ncm_items_get(&report->items, NCM_ITEM_REACHED, 0, &root->possible);
    ncm_items_get(&report->items, NCM_ITEM_RECALLED, 0, &root->incumbent);
    ncm_items_get(&report->items, NCM_ITEM_BROKEN, 0, &root->stale);
    ncm_set_unite(&root->stale, &root->incumbent);
    NCM_EACH_MEMBER (pair, &root->incumbent)
        ncm_set_add(&root->flowing, pair & ~NCM_FIRST_SPARE);
    ncm_set_intersect(&root->reachable, &root->possible);
    ncm_goal_drop_lone_spares(&root->reachable);
    ncm_goal_find_ceiling(root);
    ncm_set_copy(&root->goal, &root->reachable);
    if (root->site->settings.scheme == NCM_EXPAND) {
        ncm_set_unite(&root->goal, &root->incumbent);
        root->goal.n -= ncm_pairs_count_spares(&root->goal); /* those of an earlier scheme */
    }
    ncm_goal_fit(root, &root->goal);
    ncm_set_intersect(&root->incumbent, &root->goal);
    ncm_set_subtract(&root->stale, &root->incumbent);
    if (root->order.plan)
        offer_mended(root, report);
    root->strategy->begin(root);
}

void ncm_root_digest(struct ncm_root *root, const struct ncm_report *report)
{
    root->keep = 0;
    if (root->order.kind == NCM_STEP_OPEN)
        digest_opening(root, report);
    else
        root->strategy->digest(root, report);
    finish_order(root);
}

bool ncm_root_has_unreachable(const struct ncm_root *root)
{
    return root->reachable.n < root->site->catalog->wanted.n;
}

bool ncm_root_has_hope(const struct ncm_root *root)
{
    return !root->refusal && !root->options.iterations &&
           ncm_root_worth(root, &root->best.goal) < root->top_worth;
}

void ncm_root_resume(struct ncm_root *root)
{
    root->gained_at = root->iteration;
    if (root->strategy->resume)
        root->strategy->resume(root);
    finish_order(root);
}

struct ncm_improvement *ncm_root_improvements(const struct ncm_root *root, unsigned *count)
{
    *count = root->n_improvements;
    return ncm_copy(root->improvements, *count, sizeof *root->improvements);
}

const struct ncm_best *ncm_root_best(const struct ncm_root *root)
{
    return &root->best;
}

void ncm_root_commit_order(const struct ncm_root *root, struct ncm_order *order,
                           enum ncm_step_kind kind, const struct ncm_set *goal)
{
    ncm_order_reset(order, kind);
    order->iteration = root->iteration;
    order->keep = root->keep;
    order->plan_cost = root->best.cost;
    order->widest = root->best.widest;
    if (root->refusal)
        order->activity = root->refusal;
    else
        order->activity = rests(root) ? NCM_RESTING : NCM_SEARCHING;
    if (kind == NCM_STEP_PREPARE || kind == NCM_STEP_ACTIVATE)
        ncm_root_aim(root, order, 0, goal);
    if (kind == NCM_STEP_PREPARE)
        ncm_items_put(&order->items, NCM_ITEM_MIXED, 0, &root->best.mixed);
    NCM_EACH_MEMBER (pair, &root->site->catalog->wanted)
        if (kind == NCM_STEP_TELL && !ncm_set_has(&root->reachable, pair))
            ncm_set_append(&order->items, ncm_item(NCM_ITEM_UNREACHABLE, 0, pair));
    ncm_set_sort(&order->items);
}
