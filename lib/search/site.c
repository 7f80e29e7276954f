#include "search/site.h"

#include <stdlib.h>

void ncm_site_open(struct ncm_site *site, struct ncm_catalog *catalog)
{
    site->catalog = ncm_catalog_number(catalog);
    site->mean_cost = ncm_catalog_mean_cost(site->catalog);
    site->terminal = ncm_catalog_terminal(site->catalog, site->name);
    site->sourced = ncm_catalog_sourced(site->catalog, site->name);
    for (unsigned i = 0; i < site->n_adjacent; i++) {
        struct ncm_adjacency *adjacency = &site->adjacent[i];

        adjacency->terminal = ncm_catalog_terminal(site->catalog, adjacency->id.neighbor);
        adjacency->sourced = ncm_catalog_sourced(site->catalog, adjacency->id.neighbor);
        adjacency->first_in = site->n_in;
        adjacency->first_out = site->n_out;
        for (unsigned lane = 0; lane < adjacency->n_in; lane++)
            *NCM_APPEND(site->in, site->n_in) = (struct ncm_edge){i, lane};
        for (unsigned lane = 0; lane < adjacency->n_out; lane++)
            *NCM_APPEND(site->out, site->n_out) = (struct ncm_edge){i, lane};
    }
}

void ncm_site_free(struct ncm_site *site)
{
    for (unsigned i = 0; i < site->n_adjacent; i++)
        free(site->adjacent[i].outbox.at);
    free(site->adjacent);
    free(site->in);
    free(site->out);
    ncm_catalog_release(site->catalog);
    ncm_set_free(&site->order.items);
    ncm_set_free(&site->report.items);
    *site = (struct ncm_site){0};
}

unsigned ncm_site_find(const struct ncm_site *site, unsigned link)
{
    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        if (site->adjacent[adj].link == link)
            return adj;
    return NCM_NO_ADJ;
}

bool ncm_site_aims_at(const struct ncm_site *site, unsigned candidate, uint32_t pair)
{
    return ncm_set_has(&site->catalog->wanted, pair) !=
           ncm_set_has(&site->order.items, ncm_item(NCM_ITEM_GOAL, candidate, pair));
}

void ncm_site_goal(const struct ncm_site *site, struct ncm_set *goal)
{
    goal->n = 0;
    NCM_EACH_MEMBER (pair, &site->catalog->wanted)
        if (!ncm_set_has(&site->order.items, ncm_item(NCM_ITEM_GOAL, 0, pair)))
            ncm_set_append(goal, pair);
    NCM_EACH_ITEM (pair, &site->order.items, NCM_ITEM_GOAL, 0)
        if (!ncm_set_has(&site->catalog->wanted, pair))
            ncm_set_append(goal, pair);
    ncm_set_sort(goal);
}

bool ncm_site_may_mix(const struct ncm_site *site, unsigned flow, unsigned other)
{
    const struct ncm_unit_flow *units = site->catalog->units;

    if (site->settings.scheme == NCM_ROUTING)
        return flow == other;
    return site->settings.scheme != NCM_TWO_STEP || units[flow].audience == units[other].audience;
}

/* Of the pairs that make a flow known enough to be cancelled from this one's path. */
static uint32_t role(const struct ncm_site *site, unsigned candidate, uint32_t pair)
{
    return ncm_site_protects(site, candidate, pair) ? NCM_FIRST_SPARE : 0;
}

bool ncm_site_tolerates(const struct ncm_site *site, unsigned candidate, uint32_t pair,
                        unsigned flow)
{
    unsigned terminal = ncm_pair_terminal(pair);

    if (flow == ncm_pair_flow(pair))
        return true;
    return ncm_site_may_mix(site, ncm_pair_flow(pair), flow) &&
           (site->catalog->units[flow].home == terminal ||
            ncm_site_aims_at(site, candidate,
                             ncm_pair(terminal, flow) | role(site, candidate, pair)));
}

uint64_t ncm_site_tolerated(const struct ncm_site *site, unsigned candidate, uint32_t pair)
{
    const struct ncm_catalog *catalog = site->catalog;
    unsigned terminal = ncm_pair_terminal(pair), flow = ncm_pair_flow(pair);
    bool protects = ncm_site_protects(site, candidate, pair);
    uint64_t known =
        protects ? catalog->terminals[terminal].keeps : catalog->terminals[terminal].knows;
    bool exact = catalog->n_units <= NCM_SKETCH_FLOWS;

    if (site->settings.scheme == NCM_ROUTING || catalog->n_units == 1)
        return ncm_sketch(flow);
    NCM_EACH_ITEM (changed, &site->order.items, NCM_ITEM_GOAL, candidate) {
        uint64_t bit =
            ncm_pair_terminal(changed) == terminal && ncm_pair_is_spare(changed) == protects
                ? ncm_sketch(ncm_pair_flow(changed))
                : 0;

        known = exact ? known ^ bit : known | bit;
    }
    if (exact && site->settings.scheme == NCM_TWO_STEP)
        for (unsigned other = 0; other < catalog->n_units; other++)
            if (!ncm_site_may_mix(site, flow, other))
                known &= ~ncm_sketch(other);
    return known | ncm_sketch(flow);
}
