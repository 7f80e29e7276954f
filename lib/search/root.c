/*
 * Every search opens alike: find what can reach what, and recall the paths of the running plan,
 * so that a change in one corner of the network moves no traffic in another.
 */
#include <stdlib.h>

#include "search/root_state.h"

struct ncm_root *ncm_root_create(struct ncm_site *site, const struct ncm_search_options *options)
{
    struct ncm_root *root = ncm_alloc(1, sizeof *root);

    root->site = site;
    root->options = *options;
    root->patience = UINT64_MAX;
    root->reachable = site->catalog.wanted;
    if (site->catalog.n_nodes > NCM_MAX_NODES)
        root->refusal = NCM_OUTLOOK_TOO_MANY_NODES;
    ncm_root_give(root, NCM_STEP_REACH);
    return root;
}

void ncm_root_destroy(struct ncm_root *root)
{
    free(root);
}

struct ncm_order *ncm_root_give(struct ncm_root *root, enum ncm_step_kind kind)
{
    root->order = (struct ncm_order){.kind = kind, .iteration = root->iteration};
    root->order.goal = root->goal;
    return &root->order;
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
    if (root->keeping)
        return &root->keep;
    return rests(root) ? NULL : &root->order;
}

bool ncm_root_is_plan(const struct ncm_root *root, const struct ncm_report *survey)
{
    return ncm_pairs_cover(&survey->found, &root->goal) && !ncm_pairs_count(&survey->blamed);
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

static void digest_reach(struct ncm_root *root, const struct ncm_report *report)
{
    const struct ncm_catalog *catalog = &root->site->catalog;

    root->mean_cost = report->cost > 0 && report->count ? report->cost / (double)report->count : 1;
    root->inlets = report->inlets;
    root->possible = report->found;
    ncm_pairs_intersect(&root->reachable, &root->possible);
    for (unsigned t = 0; t < catalog->n_terminals; t++)
        root->ceiling +=
            NCM_MIN(ncm_flow_count(root->reachable.of[t]), ncm_flow_count(root->inlets.of[t]));
    root->goal = root->site->settings.scheme == NCM_EXPAND ? root->possible : root->reachable;
    ncm_root_give(root, NCM_STEP_RECALL);
}

static void digest_recall(struct ncm_root *root, const struct ncm_report *report)
{
    struct ncm_pairs broken = root->goal;

    root->incumbent = report->found;
    ncm_pairs_intersect(&root->incumbent, &root->goal);
    root->goal = root->reachable;
    ncm_pairs_unite(&root->goal, &root->incumbent);
    ncm_root_fit(root);
    ncm_pairs_intersect(&root->incumbent, &root->goal);
    ncm_pairs_subtract(&broken, &root->incumbent);
    ncm_root_give(root, NCM_STEP_REVISE)->pairs = broken;
}

void ncm_root_digest(struct ncm_root *root, const struct ncm_report *report)
{
    bool guided = root->site->settings.algorithm == NCM_GUIDED;

    if (root->keeping) {
        root->keeping = false;
        root->kept = root->best;
    } else if (root->begun) {
        (guided ? ncm_guided_digest : ncm_restarts_digest)(root, report);
    } else if (root->order.kind == NCM_STEP_REACH) {
        digest_reach(root, report);
    } else if (root->order.kind == NCM_STEP_RECALL) {
        digest_recall(root, report);
    } else {
        root->begun = true;
        if (guided)
            ncm_guided_begin(root);
        else
            ncm_restarts_begin(root, report);
    }
}

bool ncm_root_has_hope(const struct ncm_root *root)
{
    return !root->refusal && !root->options.iterations &&
           ncm_root_served(root, &root->best.goal) < root->ceiling;
}

void ncm_root_resume(struct ncm_root *root)
{
    root->gained_at = root->iteration;
    if (root->site->settings.algorithm != NCM_GUIDED)
        ncm_restarts_resume(root);
}

const struct ncm_best *ncm_root_best(const struct ncm_root *root)
{
    return &root->kept;
}

void ncm_root_tell(const struct ncm_root *root, struct ncm_order *order)
{
    *order = (struct ncm_order){.kind = NCM_STEP_TELL, .iteration = root->iteration};
    order->pairs = root->reachable;
    if (root->refusal)
        order->count = root->refusal;
    else
        order->count = ncm_root_order(root) ? NCM_OUTLOOK_SEARCHING : NCM_OUTLOOK_RESTING;
}
