#include "search/trace.h"

#include "search/edge/edge.h"
#include "search/guided/price.h"
#include "search/measure.h"

static bool is_traced(const struct ncm_site *site, unsigned candidate, uint32_t pair)
{
    if (candidate >= site->order.n_candidates || !ncm_catalog_has_pair(site->catalog, pair))
        return false;
    if (site->order.kind == NCM_STEP_OPEN)
        return candidate == 0 && ncm_search_mends(site, pair);
    if (site->order.kind == NCM_STEP_REBUILD)
        return ncm_site_aims_at(site, candidate, pair);
    return ncm_set_has(&site->order.items, ncm_item(NCM_ITEM_JOIN, candidate, pair));
}

static void extend(struct ncm_search *search, unsigned candidate, uint32_t pair, unsigned out)
{
    struct ncm_site *site = search->site;
    bool at_source = ncm_flows_has(site->sourced, ncm_pair_flow(pair));
    unsigned in = NCM_NO_EDGE;

    if (!at_source)
        in = site->order.kind == NCM_STEP_REBUILD ? ncm_edge_cfl_inlet(search, pair)
                                                  : ncm_prices_inlet(search, candidate, pair, out);
    if ((in == NCM_NO_EDGE && (!at_source || out == NCM_NO_EDGE)) ||
        !ncm_candidate_add(search->candidates[candidate], pair, in, out))
        ncm_report_add(&site->report, NCM_ITEM_LOST, candidate, pair);
    else if (!at_source)
        ncm_site_post(site, site->in[in], NCM_NOTE_TRACE, candidate, &pair, sizeof pair);
    else if (site->order.kind == NCM_STEP_OPEN)
        ncm_report_add(&site->report, NCM_ITEM_MENDED, 0, pair);
}

static void enter(struct ncm_search *search)
{
    const struct ncm_site *site = search->site;

    if (site->terminal == NCM_NO_TERMINAL)
        return;
    if (site->order.kind == NCM_STEP_REBUILD) {
        for (unsigned flow = 0; flow < site->catalog->n_units; flow++)
            if (is_traced(site, 0, ncm_pair(site->terminal, flow)))
                extend(search, 0, ncm_pair(site->terminal, flow), NCM_NO_EDGE);
        return;
    }
    for (unsigned i = 0; i < site->order.n_candidates; i++)
        NCM_EACH_ITEM (pair, &site->order.items, NCM_ITEM_JOIN, i)
            if (ncm_pair_terminal(pair) == site->terminal)
                extend(search, i, pair, NCM_NO_EDGE);
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    unsigned out = ncm_site_out(search->site, adj, note->lane);

    if (note->kind == NCM_NOTE_TRACE && out != NCM_NO_EDGE &&
        is_traced(search->site, note->candidate, ncm_note_word(note)))
        extend(search, note->candidate, ncm_note_word(note), out);
}

const struct ncm_step ncm_step_trace = {enter, note, NULL};

static bool start_mending(struct ncm_search *search)
{
    const struct ncm_site *site = search->site;

    if (!site->order.plan || site->terminal == NCM_NO_TERMINAL)
        return false;
    NCM_EACH_ITEM (pair, &site->order.items, NCM_ITEM_JOIN, 0)
        if (ncm_pair_terminal(pair) == site->terminal &&
            !ncm_routes_find(&search->candidates[0]->paths.routes, pair) &&
            ncm_prices_inlet(search, 0, pair, NCM_NO_EDGE) != NCM_NO_EDGE)
            extend(search, 0, pair, NCM_NO_EDGE);
    return false;
}

const struct ncm_step ncm_step_mend = {NULL, note, start_mending};

static void clear(struct ncm_search *search)
{
    struct ncm_candidate *candidate = ncm_search_candidate(search, 0);

    candidate->paths.routes.n_hops = 0;
    ncm_candidate_reload(candidate);
}

const struct ncm_step ncm_step_clear = {clear, NULL, NULL};
