#include "search/catalog.h"

#include <stdlib.h>
#include <string.h>

void ncm_catalog_free(struct ncm_catalog *catalog)
{
    free(catalog->offers);
    free(catalog->demands);
    memset(catalog, 0, sizeof *catalog);
}

static int compare_offers(const void *left, const void *right)
{
    const struct ncm_offer *a = left, *b = right;
    int order = strcmp(a->flow, b->flow);

    return order ? order : strcmp(a->source, b->source);
}

static int compare_demands(const void *left, const void *right)
{
    const struct ncm_demand *a = left, *b = right;
    int order = strcmp(a->terminal, b->terminal);

    return order ? order : strcmp(a->flow, b->flow);
}

static void tidy_offers(struct ncm_catalog *catalog)
{
    struct ncm_offer *offers = catalog->offers;
    unsigned kept = 0;

    qsort(offers, catalog->n_offers, sizeof *offers, compare_offers);
    for (unsigned i = 0; i < catalog->n_offers; i++) {
        if (kept > 0 && !strcmp(offers[kept - 1].flow, offers[i].flow))
            offers[kept - 1].contested = true;
        else if (kept == NCM_MAX_OFFERS)
            catalog->offers_cut = true;
        else
            offers[kept++] = offers[i];
    }
    catalog->n_offers = kept;
}

static void tidy_demands(struct ncm_catalog *catalog)
{
    struct ncm_demand *demands = catalog->demands;
    unsigned kept = 0, terminals = 0;

    qsort(demands, catalog->n_demands, sizeof *demands, compare_demands);
    for (unsigned i = 0; i < catalog->n_demands; i++) {
        if (kept == 0 || strcmp(demands[kept - 1].terminal, demands[i].terminal) != 0)
            terminals++;
        if (terminals > NCM_MAX_TERMINALS || kept == NCM_MAX_DEMANDS) {
            catalog->demands_cut = true;
            break;
        }
        if (kept == 0 || compare_demands(&demands[kept - 1], &demands[i]) != 0)
            demands[kept++] = demands[i];
    }
    catalog->n_demands = kept;
}

void ncm_catalog_merge(struct ncm_catalog *catalog, const struct ncm_catalog *part)
{
    for (unsigned i = 0; i < part->n_offers; i++)
        *NCM_APPEND(catalog->offers, catalog->n_offers) = part->offers[i];
    for (unsigned i = 0; i < part->n_demands; i++)
        *NCM_APPEND(catalog->demands, catalog->n_demands) = part->demands[i];
    if (part->n_offers)
        tidy_offers(catalog);
    if (part->n_demands)
        tidy_demands(catalog);
    catalog->n_nodes = NCM_MIN(catalog->n_nodes + part->n_nodes, NCM_MAX_NODES + 1);
    catalog->offers_cut |= part->offers_cut;
    catalog->demands_cut |= part->demands_cut;
}

static bool needs_paths(const struct ncm_catalog *catalog, const struct ncm_offer *offer)
{
    for (unsigned i = 0; i < catalog->n_demands; i++)
        if (!strcmp(catalog->demands[i].flow, offer->flow) &&
            strcmp(catalog->demands[i].terminal, offer->source) != 0)
            return !offer->contested;
    return false;
}

static void number_units(struct ncm_catalog *catalog)
{
    for (unsigned i = 0; i < catalog->n_offers; i++) {
        struct ncm_offer *offer = &catalog->offers[i];

        offer->number = 0;
        if (!needs_paths(catalog, offer))
            continue;
        if (catalog->n_units + offer->units > NCM_MAX_FLOWS) {
            catalog->offers_cut = true;
            continue;
        }
        offer->number = ncm_flow_range(catalog->n_units, offer->units);
        for (unsigned unit = 0; unit < offer->units; unit++)
            catalog->units[catalog->n_units++] = offer;
    }
}

void ncm_catalog_number(struct ncm_catalog *catalog)
{
    ncm_flowset demanded[NCM_MAX_TERMINALS] = {0};

    number_units(catalog);
    for (unsigned i = 0; i < catalog->n_demands; i++) {
        const struct ncm_demand *demand = &catalog->demands[i];
        const struct ncm_offer *offer = ncm_catalog_offer(catalog, demand->flow);

        if (i == 0 || strcmp(demand->terminal, catalog->demands[i - 1].terminal) != 0)
            catalog->terminals[catalog->n_terminals++] = demand->terminal;
        if (!offer)
            continue;
        demanded[catalog->n_terminals - 1] |= offer->number;
        if (strcmp(offer->source, demand->terminal) != 0)
            ncm_pairs_add_flows(&catalog->wanted, catalog->n_terminals - 1, offer->number);
    }
    for (unsigned p = 0; p < catalog->n_units; p++) {
        catalog->alike[p] = ncm_flow_range(0, catalog->n_units);
        for (unsigned t = 0; t < catalog->n_terminals; t++)
            catalog->alike[p] &= demanded[t] & ncm_flow_bit(p) ? demanded[t] : ~demanded[t];
    }
}

const struct ncm_offer *ncm_catalog_offer(const struct ncm_catalog *catalog, const char *flow)
{
    for (unsigned i = 0; i < catalog->n_offers; i++)
        if (!strcmp(catalog->offers[i].flow, flow))
            return &catalog->offers[i];
    return NULL;
}

unsigned ncm_catalog_terminal(const struct ncm_catalog *catalog, const char *node)
{
    for (unsigned t = 0; t < catalog->n_terminals; t++)
        if (!strcmp(catalog->terminals[t], node))
            return t;
    return NCM_MAX_TERMINALS;
}

ncm_flowset ncm_catalog_sourced(const struct ncm_catalog *catalog, const char *node)
{
    ncm_flowset flows = 0;

    for (unsigned p = 0; p < catalog->n_units; p++)
        if (!strcmp(catalog->units[p]->source, node))
            flows |= ncm_flow_bit(p);
    return flows;
}

unsigned ncm_catalog_unit(const struct ncm_catalog *catalog, unsigned flow)
{
    return flow - ncm_flow_first(catalog->units[flow]->number);
}

void ncm_catalog_copy(struct ncm_catalog *to, const struct ncm_catalog *from)
{
    ncm_catalog_free(to);
    ncm_catalog_merge(to, from);
    ncm_catalog_number(to);
}
