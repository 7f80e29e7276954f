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

static int compare_offer_ages(const void *left, const void *right)
{
    const struct ncm_offer *a = left, *b = right;

    return a->age_us != b->age_us ? NCM_COMPARE(b->age_us, a->age_us) : compare_offers(a, b);
}

static int compare_demand_ages(const void *left, const void *right)
{
    const struct ncm_demand *a = left, *b = right;

    return a->age_us != b->age_us ? NCM_COMPARE(b->age_us, a->age_us) : compare_demands(a, b);
}

static void sort_offers(struct ncm_catalog *catalog, int (*compare)(const void *, const void *))
{
    if (catalog->n_offers)
        qsort(catalog->offers, catalog->n_offers, sizeof *catalog->offers, compare);
}

static void tidy_offers(struct ncm_catalog *catalog)
{
    struct ncm_offer *offers = catalog->offers;
    unsigned kept = 0;

    sort_offers(catalog, compare_offers);
    for (unsigned i = 0; i < catalog->n_offers; i++) {
        if (kept > 0 && !strcmp(offers[kept - 1].flow, offers[i].flow))
            offers[kept - 1].contested = true;
        else
            offers[kept++] = offers[i];
    }
    catalog->n_offers = kept;
    if (kept <= NCM_MAX_OFFERS)
        return;
    sort_offers(catalog, compare_offer_ages);
    catalog->n_offers = NCM_MAX_OFFERS;
    catalog->offers_cut = true;
    sort_offers(catalog, compare_offers);
}

static void tidy_demands(struct ncm_catalog *catalog)
{
    struct ncm_demand *demands = catalog->demands;
    unsigned kept = 0, terminals = 0;

    qsort(demands, catalog->n_demands, sizeof *demands, compare_demand_ages);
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
    qsort(demands, kept, sizeof *demands, compare_demands);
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

void ncm_catalog_admit(struct ncm_catalog *catalog)
{
    unsigned room = NCM_MAX_FLOWS;

    sort_offers(catalog, compare_offer_ages);
    for (unsigned i = 0; i < catalog->n_offers; i++) {
        struct ncm_offer *offer = &catalog->offers[i];
        unsigned units = needs_paths(catalog, offer) ? offer->units : 0;

        offer->waiting = units > room;
        catalog->offers_cut |= offer->waiting;
        room -= offer->waiting ? 0 : units;
    }
    sort_offers(catalog, compare_offers);
}

static void number_units(struct ncm_catalog *catalog)
{
    for (unsigned i = 0; i < catalog->n_offers; i++) {
        struct ncm_offer *offer = &catalog->offers[i];

        offer->number = NCM_NO_FLOWS;
        if (offer->waiting || !needs_paths(catalog, offer))
            continue;
        if (catalog->n_units + offer->units > NCM_MAX_FLOWS) { /* the root has let all in */
            catalog->offers_cut = true;
            continue;
        }
        offer->number = ncm_flows_range(catalog->n_units, offer->units);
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
        ncm_flows_unite(&demanded[catalog->n_terminals - 1], offer->number);
        if (strcmp(offer->source, demand->terminal) != 0)
            ncm_pairs_add_flows(&catalog->wanted, catalog->n_terminals - 1, offer->number);
    }
    for (unsigned p = 0; p < catalog->n_units; p++) {
        catalog->alike[p] = ncm_flows_range(0, catalog->n_units);
        for (unsigned t = 0; t < catalog->n_terminals; t++)
            ncm_flows_keep_side(&catalog->alike[p], demanded[t], p);
    }
}

const struct ncm_offer *ncm_catalog_offer(const struct ncm_catalog *catalog, const char *flow)
{
    unsigned i = NCM_FIND_NAME(catalog->offers, catalog->n_offers, flow, flow);

    return i < catalog->n_offers ? &catalog->offers[i] : NULL;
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
    ncm_flowset flows = NCM_NO_FLOWS;

    for (unsigned p = 0; p < catalog->n_units; p++)
        if (!strcmp(catalog->units[p]->source, node))
            ncm_flows_add(&flows, p);
    return flows;
}

unsigned ncm_catalog_unit(const struct ncm_catalog *catalog, unsigned flow)
{
    return flow - ncm_flows_first(catalog->units[flow]->number);
}

void ncm_catalog_copy(struct ncm_catalog *to, const struct ncm_catalog *from)
{
    ncm_catalog_free(to);
    ncm_catalog_merge(to, from);
    ncm_catalog_number(to);
}
