#include "search/search.h"

#include <stdlib.h>

#include "search/edge/edge.h"
#include "search/guided/price.h"
#include "search/measure.h"
#include "search/path/discover.h"
#include "search/path/path.h"
#include "search/reach.h"
#include "search/trace.h"

static void keep(struct ncm_search *search)
{
    ncm_routes_copy(&search->best, &search->routes);
}

static const struct ncm_step step_keep = {.concerns_all = true, .enter = keep};

static const struct ncm_step *const steps[] = {
    [NCM_STEP_REACH] = &ncm_step_reach,       [NCM_STEP_RECALL] = &ncm_step_recall,
    [NCM_STEP_CHOOSE] = &ncm_step_choose,     [NCM_STEP_REBUILD] = &ncm_step_rebuild,
    [NCM_STEP_REVISE] = &ncm_step_revise,     [NCM_STEP_MEASURE] = &ncm_step_measure,
    [NCM_STEP_PRICE] = &ncm_step_price,       [NCM_STEP_KEEP] = &step_keep,
    [NCM_STEP_DOMAIN] = &ncm_step_domain,     [NCM_STEP_ITERATE] = &ncm_step_iterate,
    [NCM_STEP_DISCOVER] = &ncm_step_discover, [NCM_STEP_SIGNAL] = &ncm_step_signal,
    [NCM_STEP_NAK] = &ncm_step_nak,
};

struct ncm_search *ncm_search_create(struct ncm_site *site, struct ncm_routes running)
{
    struct ncm_search *search = ncm_alloc(1, sizeof *search);

    search->site = site;
    search->running = running;
    search->in = ncm_alloc(site->n_in, sizeof *search->in);
    search->out = ncm_alloc(site->n_out, sizeof *search->out);
    search->memory = ncm_alloc(site->n_out, sizeof *search->memory);
    for (unsigned e = 0; e < site->n_out; e++)
        search->memory[e].tag = (uint32_t)ncm_rng_next(&site->rng);
    return search;
}

void ncm_search_destroy(struct ncm_search *search)
{
    if (!search)
        return;
    ncm_routes_free(&search->routes);
    ncm_routes_free(&search->accepted);
    ncm_routes_free(&search->best);
    ncm_routes_free(&search->running);
    ncm_prices_destroy(search->prices);
    ncm_edge_cfl_destroy(search->edge);
    ncm_path_cfl_destroy(search->path);
    free(search->in);
    free(search->out);
    free(search->memory);
    free(search);
}

bool ncm_search_concerns_all(enum ncm_step_kind kind)
{
    return steps[kind]->concerns_all;
}

void ncm_search_enter(struct ncm_search *search)
{
    const struct ncm_step *step = steps[search->site->order.kind];

    if (step->enter)
        step->enter(search);
}

void ncm_search_note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    const struct ncm_step *step = steps[search->site->order.kind];

    if (step->note)
        step->note(search, adj, note);
}

bool ncm_search_drain(struct ncm_search *search)
{
    const struct ncm_step *step = steps[search->site->order.kind];

    return step->drain && step->drain(search);
}

const struct ncm_routes *ncm_search_best(const struct ncm_search *search)
{
    return &search->best;
}
