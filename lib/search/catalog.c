#include "search/catalog.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MOST_WAYS (NCM_MAX_NODES * NCM_MAX_LINKS)

typedef int comparison(const void *, const void *);

void ncm_catalog_free(struct ncm_catalog *catalog)
{
    free(catalog->offers);
    free(catalog->demands);
    free(catalog->units);
    free(catalog->terminals);
    ncm_set_free(&catalog->wanted);
    memset(catalog, 0, sizeof *catalog);
}

void ncm_catalog_merge(struct ncm_catalog *catalog, const struct ncm_catalog *part)
{
    struct ncm_totals *sum = &catalog->totals;

    for (unsigned i = 0; i < part->n_offers; i++)
        *NCM_APPEND(catalog->offers, catalog->n_offers) = part->offers[i];
    for (unsigned i = 0; i < part->n_demands; i++)
        *NCM_APPEND(catalog->demands, catalog->n_demands) = part->demands[i];
    sum->nodes = NCM_MIN(sum->nodes + part->totals.nodes, NCM_MAX_NODES + 1);
    sum->ways = NCM_MIN(sum->ways + NCM_MIN(part->totals.ways, MOST_WAYS), MOST_WAYS);
    sum->cost = fmin(sum->cost + part->totals.cost, NCM_MAX_COST * MOST_WAYS);
    sum->b_given |= part->totals.b_given;
    sum->offers_cut |= part->totals.offers_cut;
    sum->demands_cut |= part->totals.demands_cut;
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

/* What the root floods is in order already. */
static void sort(void *array, size_t count, size_t size, comparison *compare)
{
    for (size_t i = 1; i < count; i++) {
        if (compare((char *)array + (i - 1) * size, (char *)array + i * size) > 0) {
            qsort(array, count, size, compare);
            return;
        }
    }
}

#define SORT(array, count, compare) sort(array, count, sizeof *(array), compare)

static int compare_flow_name(const void *name, const void *offer)
{
    return strcmp(name, ((const struct ncm_offer *)offer)->flow);
}

static int compare_terminal_name(const void *name, const void *terminal)
{
    return strcmp(name, ((const struct ncm_terminal *)terminal)->name);
}

#define FIND(key, array, count, compare)                                                           \
    ((count) ? bsearch(key, array, count, sizeof *(array), compare) : NULL)

static void sort_offers(struct ncm_catalog *catalog)
{
    struct ncm_offer *offers = catalog->offers;
    unsigned kept = 0;

    SORT(offers, catalog->n_offers, compare_offers);
    for (unsigned i = 0; i < catalog->n_offers; i++) {
        if (kept > 0 && !strcmp(offers[kept - 1].flow, offers[i].flow))
            offers[kept - 1].contested = true;
        else
            offers[kept++] = offers[i];
    }
    catalog->n_offers = kept;
    if (kept <= NCM_MAX_OFFERS)
        return;
    SORT(offers, kept, compare_offer_ages);
    catalog->n_offers = NCM_MAX_OFFERS;
    catalog->totals.offers_cut = true;
    SORT(offers, catalog->n_offers, compare_offers);
}

/* Keeps the oldest demands, as far as there is room for them and for their terminals. */
static void cut_demands(struct ncm_catalog *catalog)
{
    char(*names)[NCM_NAME_SIZE] = ncm_alloc(NCM_MAX_TERMINALS, sizeof *names);
    unsigned kept = 0, n_names = 0;

    SORT(catalog->demands, catalog->n_demands, compare_demand_ages);
    for (unsigned i = 0; i < catalog->n_demands && kept < NCM_MAX_DEMANDS; i++)
        if (ncm_names_intern(names, sizeof *names, &n_names, NCM_MAX_TERMINALS,
                             catalog->demands[i].terminal) < NCM_MAX_TERMINALS)
            catalog->demands[kept++] = catalog->demands[i];
    catalog->n_demands = kept;
    catalog->totals.demands_cut = true;
    SORT(catalog->demands, kept, compare_demands);
    free(names);
}

static bool begins_terminal(const struct ncm_catalog *catalog, unsigned demand)
{
    return !demand ||
           strcmp(catalog->demands[demand].terminal, catalog->demands[demand - 1].terminal) != 0;
}

void ncm_catalog_sort(struct ncm_catalog *catalog)
{
    struct ncm_demand *demands = catalog->demands;
    unsigned kept = 0, terminals = 0;

    sort_offers(catalog);
    SORT(demands, catalog->n_demands, compare_demands);
    for (unsigned i = 0; i < catalog->n_demands; i++) {
        if (kept && !compare_demands(&demands[kept - 1], &demands[i]))
            continue;
        demands[kept] = demands[i];
        terminals += begins_terminal(catalog, kept++);
    }
    catalog->n_demands = kept;
    if (terminals > NCM_MAX_TERMINALS || kept > NCM_MAX_DEMANDS)
        cut_demands(catalog);
}

/* The offer from which a demand needs paths, or NULL. */
static struct ncm_offer *remote_offer(struct ncm_catalog *catalog, const struct ncm_demand *demand)
{
    struct ncm_offer *offer =
        FIND(demand->flow, catalog->offers, catalog->n_offers, compare_flow_name);

    return offer && !offer->contested && strcmp(offer->source, demand->terminal) != 0 ? offer
                                                                                      : NULL;
}

/* Sets each offer's `numbered` to the units that it would need. */
static void count_units(struct ncm_catalog *catalog)
{
    for (unsigned i = 0; i < catalog->n_offers; i++)
        catalog->offers[i].numbered = 0;
    for (unsigned i = 0; i < catalog->n_demands; i++) {
        struct ncm_offer *offer = remote_offer(catalog, &catalog->demands[i]);

        if (offer)
            offer->numbered = offer->units;
    }
}

/* Takes from `room` what is needed, if it is there. If not, the newcomer waits. */
static bool must_wait(unsigned *room, unsigned needed, bool *cut)
{
    if (needed > *room)
        return *cut = true;
    *room -= needed;
    return false;
}

static unsigned paths_a_unit(const struct ncm_demand *demand)
{
    return demand->protect ? 2 : 1;
}

void ncm_catalog_admit(struct ncm_catalog *catalog)
{
    unsigned flows = NCM_MAX_FLOWS, pairs = NCM_MAX_PAIRS_WANTED;

    count_units(catalog);
    SORT(catalog->offers, catalog->n_offers, compare_offer_ages);
    for (unsigned i = 0; i < catalog->n_offers; i++)
        catalog->offers[i].waiting =
            must_wait(&flows, catalog->offers[i].numbered, &catalog->totals.offers_cut);
    SORT(catalog->offers, catalog->n_offers, compare_offers);
    SORT(catalog->demands, catalog->n_demands, compare_demand_ages);
    for (unsigned i = 0; i < catalog->n_demands; i++) {
        struct ncm_demand *demand = &catalog->demands[i];
        const struct ncm_offer *offer = remote_offer(catalog, demand);

        demand->waiting =
            offer && !offer->waiting &&
            must_wait(&pairs, offer->units * paths_a_unit(demand), &catalog->totals.demands_cut);
    }
    SORT(catalog->demands, catalog->n_demands, compare_demands);
}

/* This and the next keep to the limits even if a faulty root has let all in. */
static void number_units(struct ncm_catalog *catalog)
{
    unsigned room = NCM_MAX_FLOWS;

    count_units(catalog);
    for (unsigned i = 0; i < catalog->n_offers; i++) {
        struct ncm_offer *offer = &catalog->offers[i];

        if (offer->waiting || must_wait(&room, offer->numbered, &catalog->totals.offers_cut))
            offer->numbered = 0;
        offer->first = catalog->n_units;
        for (unsigned unit = 0; unit < offer->numbered; unit++)
            NCM_APPEND(catalog->units, catalog->n_units)->offer = offer;
    }
}

static void number_demands(struct ncm_catalog *catalog)
{
    unsigned room = NCM_MAX_PAIRS_WANTED;

    for (unsigned i = 0; i < catalog->n_demands; i++) {
        const struct ncm_demand *demand = &catalog->demands[i];
        const struct ncm_offer *offer = ncm_catalog_offer(catalog, demand->flow);
        bool remote = offer && strcmp(offer->source, demand->terminal) != 0;

        if (begins_terminal(catalog, i))
            *NCM_APPEND(catalog->terminals, catalog->n_terminals) =
                (struct ncm_terminal){.name = demand->terminal, .inlets = demand->inlets};
        if (!offer || demand->waiting ||
            must_wait(&room, remote ? offer->numbered * paths_a_unit(demand) : 0,
                      &catalog->totals.demands_cut))
            continue;

        unsigned t = catalog->n_terminals - 1;

        for (unsigned flow = offer->first; flow < offer->first + offer->numbered; flow++) {
            catalog->units[flow].audience += ncm_rng_next(&(struct ncm_rng){t});
            catalog->terminals[t].knows |= ncm_sketch(flow);
            if (remote)
                ncm_set_append(&catalog->wanted, ncm_pair(t, flow));
            if (remote && demand->protect) {
                ncm_set_append(&catalog->wanted, ncm_pair_twin(ncm_pair(t, flow)));
                catalog->terminals[t].keeps |= ncm_sketch(flow);
                catalog->units[flow].protected = true;
            }
        }
    }
    ncm_set_sort(&catalog->wanted);
    catalog->n_spares = ncm_pairs_count_spares(&catalog->wanted);
}

struct ncm_catalog *ncm_catalog_number(struct ncm_catalog *sorted)
{
    struct ncm_catalog *catalog = ncm_alloc(1, sizeof *catalog);

    *catalog = *sorted;
    *sorted = (struct ncm_catalog){0};
    number_units(catalog);
    number_demands(catalog);
    for (unsigned flow = 0; flow < catalog->n_units; flow++) {
        unsigned home = ncm_catalog_terminal(catalog, catalog->units[flow].offer->source);

        catalog->units[flow].home = home;
        if (home == NCM_NO_TERMINAL)
            continue;
        catalog->terminals[home].knows |= ncm_sketch(flow);
        catalog->terminals[home].keeps |= ncm_sketch(flow);
    }
    return ncm_catalog_hold(catalog);
}

struct ncm_catalog *ncm_catalog_hold(struct ncm_catalog *catalog)
{
    catalog->holders++;
    return catalog;
}

void ncm_catalog_release(struct ncm_catalog *catalog)
{
    if (!catalog || --catalog->holders)
        return;
    ncm_catalog_free(catalog);
    free(catalog);
}

const struct ncm_offer *ncm_catalog_offer(const struct ncm_catalog *catalog, const char *flow)
{
    return FIND(flow, catalog->offers, catalog->n_offers, compare_flow_name);
}

const struct ncm_demand *ncm_catalog_demand(const struct ncm_catalog *catalog, const char *terminal,
                                            const char *flow)
{
    struct ncm_demand key = {0};

    ncm_copy_text(key.terminal, sizeof key.terminal, terminal);
    ncm_copy_text(key.flow, sizeof key.flow, flow);
    return FIND(&key, catalog->demands, catalog->n_demands, compare_demands);
}

unsigned ncm_catalog_terminal(const struct ncm_catalog *catalog, const char *node)
{
    const struct ncm_terminal *found =
        FIND(node, catalog->terminals, catalog->n_terminals, compare_terminal_name);

    return found ? (unsigned)(found - catalog->terminals) : NCM_NO_TERMINAL;
}

ncm_flowset ncm_catalog_sourced(const struct ncm_catalog *catalog, const char *node)
{
    ncm_flowset flows = NCM_NO_FLOWS;

    for (unsigned flow = 0; flow < catalog->n_units; flow++)
        if (!strcmp(catalog->units[flow].offer->source, node))
            ncm_flows_add(&flows, flow);
    return flows;
}

double ncm_catalog_mean_cost(const struct ncm_catalog *catalog)
{
    const struct ncm_totals *totals = &catalog->totals;

    return totals->ways && isnormal(totals->cost / totals->ways) ? totals->cost / totals->ways : 1;
}
