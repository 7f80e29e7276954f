#include "search/trace.h"

#include "search/edge/edge.h"
#include "search/guided/price.h"

static const struct ncm_pairs *traced(const struct ncm_order *order)
{
    return order->kind == NCM_STEP_CHOOSE ? &order->pairs : &order->goal;
}

static unsigned inlet(const struct ncm_search *search, unsigned pair, unsigned out)
{
    const struct ncm_hop *hop;

    if (search->site->order.kind == NCM_STEP_CHOOSE)
        return ncm_prices_inlet(search, pair, out);
    if (search->site->order.kind == NCM_STEP_REBUILD)
        return ncm_edge_cfl_inlet(search, pair);
    hop = ncm_routes_find(&search->running, pair);
    return hop ? hop->in : NCM_NO_EDGE;
}

static void extend(struct ncm_search *search, unsigned pair, unsigned out)
{
    struct ncm_site *site = search->site;
    bool at_source = ncm_flows_has(site->sourced, ncm_pair_flow(pair));
    struct ncm_hop hop = {pair, at_source ? NCM_NO_EDGE : inlet(search, pair, out), out};

    if (hop.in == NCM_NO_EDGE && (!at_source || out == NCM_NO_EDGE))
        return;
    if (!ncm_routes_add(&search->routes, hop))
        return;
    if (at_source)
        ncm_pairs_add(&site->report.found, pair);
    else
        ncm_site_post_up(site, hop.in, NCM_NOTE_TRACE)->pair = pair;
}

static void enter(struct ncm_search *search)
{
    struct ncm_site *site = search->site;

    if (site->order.kind != NCM_STEP_CHOOSE)
        search->routes.n_hops = 0;
    NCM_EACH_PAIR (pair, traced(&site->order))
        if (ncm_pair_terminal(pair) == site->terminal)
            extend(search, pair, NCM_NO_EDGE);
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    unsigned out = ncm_site_out(search->site, adj, note->lane);

    if (note->kind == NCM_NOTE_TRACE && out != NCM_NO_EDGE &&
        ncm_pairs_has(traced(&search->site->order), note->pair))
        extend(search, note->pair, out);
}

const struct ncm_step ncm_step_recall = {false, enter, note, NULL};
const struct ncm_step ncm_step_choose = {false, enter, note, NULL};
const struct ncm_step ncm_step_rebuild = {true, enter, note, NULL};
