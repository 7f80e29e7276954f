#include "control/share.h"

#include <stdlib.h>

static unsigned plan_flow(struct ncm_plan *plan, const struct ncm_catalog *catalog, unsigned flow)
{
    char name[NCM_UNIT_NAME_SIZE];

    ncm_unit_name(name, catalog->units[flow].offer->flow, ncm_catalog_unit(catalog, flow),
                  catalog->units[flow].offer->units);
    return ncm_plan_flow(plan, name);
}

static void add_edge(struct ncm_plan *plan, const struct ncm_site *site,
                     const struct ncm_routes *routes, const struct ncm_code_output *output)
{
    unsigned adj = ncm_site_find(site, output->link);
    struct ncm_plan_edge *edge =
        ncm_plan_add_edge(plan, site->name, site->adjacent[adj].id.neighbor,
                          site->adjacent[adj].id.name, output->lane, site->adjacent[adj].cost);

    NCM_EACH_FLOW (flow, output->x)
        ncm_flows_add(&edge->x, plan_flow(plan, site->catalog, flow));
    for (unsigned i = 0; i < routes->n_hops; i++) {
        struct ncm_hop hop = routes->hops[i];

        if (hop.out != ncm_site_out(site, adj, output->lane))
            continue;
        (ncm_pair_is_spare(hop.pair) ? ncm_plan_add_spare : ncm_plan_serve)(
            edge,
            ncm_plan_terminal(plan, site->catalog->terminals[ncm_pair_terminal(hop.pair)].name),
            plan_flow(plan, site->catalog, ncm_pair_flow(hop.pair)));
        if (hop.in != NCM_NO_EDGE)
            ncm_plan_add_input(edge, site->adjacent[site->in[hop.in].adj].id.neighbor,
                               site->adjacent[site->in[hop.in].adj].id.name, site->in[hop.in].lane);
    }
}

static struct ncm_lane_id lane_of(const struct ncm_site *site, const struct ncm_edge *edges,
                                  unsigned edge)
{
    if (edge == NCM_NO_EDGE)
        return (struct ncm_lane_id){.link = NCM_MAX_LINKS};
    return (struct ncm_lane_id){site->adjacent[edges[edge].adj].link, edges[edge].lane};
}

void ncm_share_fill(struct ncm_share *share, const struct ncm_site *site,
                    const struct ncm_routes *routes, const struct ncm_code *code)
{
    share->number = code->plan;
    share->cost = site->order.plan_cost;
    share->catalog = ncm_catalog_hold(site->catalog);
    share->plan.scheme = site->settings.scheme;
    ncm_site_goal(site, &share->goal);
    for (unsigned i = 0; i < code->n_outputs; i++)
        add_edge(&share->plan, site, routes, &code->outputs[i]);
    NCM_EACH_HOP (hop, routes)
        *NCM_APPEND(share->crossings, share->n_crossings) = (struct ncm_crossing){
            hop->pair, lane_of(site, site->in, hop->in), lane_of(site, site->out, hop->out)};
}

void ncm_share_free(struct ncm_share *share)
{
    ncm_catalog_release(share->catalog);
    ncm_set_free(&share->goal);
    ncm_plan_free(&share->plan);
    free(share->crossings);
    *share = (struct ncm_share){0};
}

/* A pair's number in another catalogue, or NCM_NO_PAIR. */
static uint32_t renumber(const struct ncm_catalog *from, const struct ncm_catalog *to,
                         uint32_t pair)
{
    unsigned t = ncm_catalog_terminal(to, from->terminals[ncm_pair_terminal(pair)].name);
    unsigned unit = ncm_catalog_unit(from, ncm_pair_flow(pair));
    const struct ncm_offer *offer =
        ncm_catalog_offer(to, from->units[ncm_pair_flow(pair)].offer->flow);

    if (t == NCM_NO_TERMINAL || !offer || unit >= offer->numbered)
        return NCM_NO_PAIR;
    return ncm_pair(t, offer->first + unit) | (pair & NCM_FIRST_SPARE);
}

static unsigned edge_of(const struct ncm_site *site, struct ncm_lane_id id,
                        unsigned (*number)(const struct ncm_site *, unsigned, unsigned))
{
    unsigned adj = ncm_site_find(site, id.link);

    return adj == NCM_NO_ADJ ? NCM_NO_EDGE : number(site, adj, id.lane);
}

struct ncm_routes ncm_share_recall(const struct ncm_share *share, const struct ncm_site *site)
{
    struct ncm_routes routes = {0};

    for (unsigned i = 0; i < share->n_crossings; i++) {
        const struct ncm_crossing *crossing = &share->crossings[i];
        uint32_t pair = renumber(share->catalog, site->catalog, crossing->pair);

        if (pair != NCM_NO_PAIR)
            ncm_routes_add(&routes, pair, edge_of(site, crossing->in, ncm_site_in),
                           edge_of(site, crossing->out, ncm_site_out));
    }
    return routes;
}

struct ncm_set ncm_share_lacks(const struct ncm_share *share, const struct ncm_site *site)
{
    struct ncm_routes routes = ncm_share_recall(share, site);
    struct ncm_set lacks = {0};

    NCM_EACH_MEMBER (pair, &site->catalog->wanted) {
        const struct ncm_hop *hop = ncm_routes_find(&routes, pair);

        if (!share->number ||
            !ncm_set_has(&share->goal, renumber(site->catalog, share->catalog, pair)) ||
            (hop && hop->in == NCM_NO_EDGE && !ncm_flows_has(site->sourced, ncm_pair_flow(pair))) ||
            (hop && hop->out == NCM_NO_EDGE && ncm_pair_terminal(pair) != site->terminal))
            ncm_set_append(&lacks, pair);
    }
    ncm_routes_free(&routes);
    return lacks;
}

bool ncm_share_sends_on(const struct ncm_share *share, unsigned link)
{
    for (unsigned i = 0; i < share->n_crossings; i++)
        if (share->crossings[i].out.link == link)
            return true;
    return false;
}

bool ncm_share_protects(const struct ncm_share *share, unsigned terminal,
                        const struct ncm_offer *offer)
{
    for (unsigned flow = offer->first; flow < offer->first + offer->numbered; flow++)
        if (!ncm_set_has(&share->goal, ncm_pair_twin(ncm_pair(terminal, flow))))
            return false;
    return true;
}

bool ncm_share_serves(const struct ncm_share *share, const char *terminal,
                      const struct ncm_offer *offer)
{
    const struct ncm_offer *planned =
        share->number ? ncm_catalog_offer(share->catalog, offer->flow) : NULL;
    unsigned t = planned ? ncm_catalog_terminal(share->catalog, terminal) : NCM_NO_TERMINAL;

    return t != NCM_NO_TERMINAL && planned->stream == offer->stream && planned->numbered &&
           ncm_set_has(&share->goal, ncm_pair(t, planned->first)) &&
           ncm_set_has(&share->catalog->wanted, ncm_pair(t, planned->first));
}
