#include "search/search.h"

#include <stdlib.h>

#include "search/cuts.h"
#include "search/edge/detour.h"
#include "search/edge/edge.h"
#include "search/guided/price.h"
#include "search/guided/sample.h"
#include "search/measure.h"
#include "search/path/discover.h"
#include "search/path/path.h"
#include "search/reach.h"
#include "search/recall.h"
#include "search/trace.h"

/*
 * What is done in each kind of step, in this order; but they drain last to first, so that
 * the measurement sees all that the others lay. Each list ends with NULL.
 */
static const struct ncm_step *const parts[NCM_STEPS][7] = {
    [NCM_STEP_OPEN] = {&ncm_step_measure, &ncm_step_reach, &ncm_step_cuts, &ncm_step_recall,
                       &ncm_step_price, &ncm_step_mend},
    [NCM_STEP_REVISE] = {&ncm_step_measure},
    [NCM_STEP_PRICE] = {&ncm_step_measure, &ncm_step_price},
    [NCM_STEP_CHOOSE] = {&ncm_step_measure, &ncm_step_trace, &ncm_step_sample},
    [NCM_STEP_DETOUR] = {&ncm_step_detour},
    [NCM_STEP_DOMAIN] = {&ncm_step_domain},
    [NCM_STEP_ITERATE] = {&ncm_step_iterate},
    [NCM_STEP_REBUILD] = {&ncm_step_clear, &ncm_step_measure, &ncm_step_trace},
    [NCM_STEP_DISCOVER] = {&ncm_step_discover},
    [NCM_STEP_SIGNAL] = {&ncm_step_clear, &ncm_step_measure, &ncm_step_signal},
    [NCM_STEP_NAK] = {&ncm_step_nak},
};

struct ncm_search *ncm_search_create(struct ncm_site *site, struct ncm_routes running)
{
    struct ncm_search *search = ncm_alloc(1, sizeof *search);

    search->site = site;
    search->running = running;
    ncm_reach_init(&search->reach, site->n_adjacent);
    return search;
}

void ncm_search_destroy(struct ncm_search *search)
{
    if (!search)
        return;
    ncm_routes_free(&search->running);
    ncm_routes_free(&search->best);
    ncm_reach_free(&search->reach);
    for (unsigned i = 0; i < NCM_MAX_CHAINS; i++) {
        ncm_paths_free(&search->chains[i].paths);
        free(search->chains[i].tags);
    }
    for (unsigned i = 0; i < NCM_MAX_CANDIDATES; i++)
        ncm_candidate_destroy(search->candidates[i]);
    ncm_candidate_destroy(search->presumed);
    ncm_cuts_destroy(search->cuts);
    ncm_prices_destroy(search->prices);
    ncm_detours_destroy(search->detours);
    ncm_edge_cfl_destroy(search->edge);
    ncm_path_cfl_destroy(search->path);
    free(search);
}

void ncm_search_enter(struct ncm_search *search)
{
    const struct ncm_order *order = &search->site->order;

    if (order->keep)
        ncm_routes_copy(&search->best,
                        &ncm_search_candidate(search, order->keep - 1)->paths.routes);
    for (const struct ncm_step *const *part = parts[order->kind]; *part; part++)
        if ((*part)->enter)
            (*part)->enter(search);
}

void ncm_search_note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    for (const struct ncm_step *const *part = parts[search->site->order.kind]; *part; part++)
        if ((*part)->note)
            (*part)->note(search, adj, note);
}

bool ncm_search_drain(struct ncm_search *search)
{
    bool unfinished = false;
    const struct ncm_step *const *list = parts[search->site->order.kind];

    for (size_t i = NCM_COUNT(parts[0]); i-- > 0;)
        unfinished |= list[i] && list[i]->drain && list[i]->drain(search);
    return unfinished;
}

const struct ncm_routes *ncm_search_best(const struct ncm_search *search)
{
    return &search->best;
}

const struct ncm_routes *ncm_search_first(struct ncm_search *search)
{
    return &ncm_search_candidate(search, 0)->paths.routes;
}
