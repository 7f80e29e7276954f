/*
 * Every search opens alike: find what can reach what, and recall the paths of the running plan,
 * so that a change in one corner of the network moves no traffic in another.
 */
#include "search/root.h"

#include <stdlib.h>

#include "search/goal.h"
#include "search/guided/rounds.h"
#include "search/restarts.h"

struct ncm_root *ncm_root_create(struct ncm_site *site, const struct ncm_search_options *options)
{
    struct ncm_root *root = ncm_alloc(1, sizeof *root);

    root->site = site;
    root->options = *options;
    root->strategy =
        site->settings.algorithm == NCM_GUIDED ? &ncm_guided_strategy : &ncm_restarts_strategy;
    root->strategy_state = ncm_alloc(1, root->strategy->state_size);
    root->patience = UINT64_MAX;
    root->reachable = site->catalog.wanted;
    if (site->catalog.n_nodes > NCM_MAX_NODES)
        root->refusal = NCM_TOO_MANY_NODES;
    ncm_root_give(root, NCM_STEP_REACH);
    return root;
}

void ncm_root_destroy(struct ncm_root *root)
{
    if (root)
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
    if (root->keeping)
        return &root->keep;
    return rests(root) ? NULL : &root->order;
}

static void digest_reach(struct ncm_root *root, const struct ncm_report *report)
{
    const struct ncm_catalog *catalog = &root->site->catalog;

    root->mean_cost =
        report->cost > 0 && report->n_edges ? report->cost / (double)report->n_edges : 1;
    root->inlets = report->inlets;
    root->possible = report->found;
    ncm_pairs_intersect(&root->reachable, &root->possible);
    for (unsigned t = 0; t < catalog->n_terminals; t++)
        root->ceiling +=
            NCM_MIN(ncm_flows_count(root->reachable.of[t]), ncm_flows_count(root->inlets.of[t]));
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
    if (root->keeping) {
        root->keeping = false;
        root->kept = root->best;
    } else if (root->begun) {
        root->strategy->digest(root, report);
    } else if (root->order.kind == NCM_STEP_REACH) {
        digest_reach(root, report);
    } else if (root->order.kind == NCM_STEP_RECALL) {
        digest_recall(root, report);
    } else {
        root->begun = true;
        root->strategy->begin(root, report);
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
    if (root->strategy->resume)
        root->strategy->resume(root);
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
        order->activity = root->refusal;
    else
        order->activity = ncm_root_order(root) ? NCM_SEARCHING : NCM_RESTING;
}
