#include "control/share.h"

#include <stdlib.h>

static unsigned plan_flow(struct ncm_plan *plan, const struct ncm_catalog *catalog, unsigned flow)
{
    char name[NCM_UNIT_NAME_SIZE];

    ncm_unit_name(name, catalog->units[flow]->flow, ncm_catalog_unit(catalog, flow),
                  catalog->units[flow]->units);
    return ncm_plan_flow(plan, name);
}

static void add_edge(struct ncm_plan *plan, const struct ncm_site *site,
                     const struct ncm_routes *routes, const struct ncm_code_output *output)
{
    unsigned adj = ncm_site_find(site, output->link);
    struct ncm_plan_edge *edge = ncm_plan_add_edge(
        plan, site->name, site->adjacent[adj].id.neighbor, output->lane, site->adjacent[adj].cost);

    NCM_EACH_FLOW (flow, output->x)
        ncm_flows_add(&edge->x, plan_flow(plan, &site->catalog, flow));
    for (unsigned i = 0; i < routes->n_hops; i++) {
        struct ncm_hop hop = routes->hops[i];

        if (hop.out != ncm_site_out(site, adj, output->lane))
            continue;
        ncm_plan_serve(
            edge, ncm_plan_terminal(plan, site->catalog.terminals[ncm_pair_terminal(hop.pair)]),
            plan_flow(plan, &site->catalog, ncm_pair_flow(hop.pair)));
        if (hop.in != NCM_NO_EDGE)
            ncm_plan_add_input(edge, site->adjacent[site->in[hop.in].adj].id.neighbor,
                               site->in[hop.in].lane);
    }
}

void ncm_share_fill(struct ncm_share *share, const struct ncm_site *site,
                    const struct ncm_routes *routes, const struct ncm_code *code)
{
    share->number = code->plan;
    share->cost = site->order.plan_cost;
    share->goal = site->order.goal;
    ncm_catalog_copy(&share->catalog, &site->catalog);
    share->plan.scheme = site->settings.scheme;
    for (unsigned i = 0; i < code->n_outputs; i++)
        add_edge(&share->plan, site, routes, &code->outputs[i]);
    for (unsigned i = 0; i < routes->n_hops; i++) {
        struct ncm_hop hop = routes->hops[i];

        if (hop.in != NCM_NO_EDGE)
            *NCM_APPEND(share->inlets, share->n_inlets) = (struct ncm_inlet){
                hop.pair, site->adjacent[site->in[hop.in].adj].link, site->in[hop.in].lane};
    }
}

void ncm_share_free(struct ncm_share *share)
{
    ncm_catalog_free(&share->catalog);
    ncm_plan_free(&share->plan);
    free(share->inlets);
    *share = (struct ncm_share){0};
}

/* A pair's number in another catalogue, or NCM_MAX_PAIRS. */
static unsigned renumber(const struct ncm_catalog *from, const struct ncm_catalog *to,
                         unsigned pair)
{
    unsigned t = ncm_catalog_terminal(to, from->terminals[ncm_pair_terminal(pair)]);
    unsigned unit = ncm_catalog_unit(from, ncm_pair_flow(pair));
    const struct ncm_offer *offer = ncm_catalog_offer(to, from->units[ncm_pair_flow(pair)]->flow);

    if (t == NCM_MAX_TERMINALS || !offer || unit >= ncm_flows_count(offer->number))
        return NCM_MAX_PAIRS;
    return ncm_pair(t, ncm_flows_first(offer->number) + unit);
}

struct ncm_routes ncm_share_recall(const struct ncm_share *share, const struct ncm_site *site)
{
    struct ncm_routes routes = {0};

    for (unsigned i = 0; i < share->n_inlets; i++) {
        struct ncm_inlet inlet = share->inlets[i];
        unsigned pair = renumber(&share->catalog, &site->catalog, inlet.pair);
        unsigned adj = ncm_site_find(site, inlet.link);

        if (pair != NCM_MAX_PAIRS && adj != NCM_NO_ADJ)
            ncm_routes_add(&routes,
                           (struct ncm_hop){pair, ncm_site_in(site, adj, inlet.lane), NCM_NO_EDGE});
    }
    return routes;
}

bool ncm_share_serves(const struct ncm_share *share, const char *terminal,
                      const struct ncm_offer *offer)
{
    const struct ncm_offer *planned = ncm_catalog_offer(&share->catalog, offer->flow);
    unsigned t = ncm_catalog_terminal(&share->catalog, terminal);

    return planned && planned->stream == offer->stream && t < NCM_MAX_TERMINALS &&
           ncm_flows_overlap(planned->number,
                             ncm_flows_common(share->goal.of[t], share->catalog.wanted.of[t]));
}
