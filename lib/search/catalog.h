/*
 * What the network offers and demands, and a few totals: the only things about it that every node
 * learns. Each node numbers the unit flows and terminals from the same catalogue, and so alike.
 *
 * Past a limit, the flows and demands that have had a number longest keep it, and the rest wait.
 * Each node gives that age for its own; 0 is a newcomer's. Names settle ties.
 */
#pragma once

#include "search/pairs.h"

/* Flows that nobody demands take no number, so there may be more offers than unit flows. */
#define NCM_MAX_OFFERS (2 * NCM_MAX_FLOWS)
#define NCM_MAX_DEMANDS NCM_MAX_PAIRS_WANTED
#define NCM_NO_TERMINAL NCM_MAX_TERMINALS

struct ncm_offer {
    char flow[NCM_NAME_SIZE], source[NCM_NAME_SIZE];
    unsigned units;
    uint64_t stream;
    uint64_t age_us;
    bool waiting;             /* in demand, but the root has found no room for its units */
    bool contested;           /* another node sources a flow of this name */
    unsigned first, numbered; /* its unit flows; none if it is unwanted or past the limit */
};

struct ncm_demand {
    char terminal[NCM_NAME_SIZE], flow[NCM_NAME_SIZE];
    uint64_t age_us;
    unsigned inlets; /* edges that end at the terminal */
    bool protect;    /* it asks for spare paths */
    bool waiting;    /* the root has found no room for its paths */
};

/* Sums over the network. */
struct ncm_totals {
    unsigned nodes;
    unsigned ways;                /* links, once for each direction that carries payload */
    double cost;                  /* of one lane of each of those */
    bool b_given;                 /* some node's settings fix CFL's b */
    bool offers_cut, demands_cut; /* some are past the limits */
};

struct ncm_unit_flow {
    const struct ncm_offer *offer;
    unsigned home;     /* its source's number as a terminal, or NCM_NO_TERMINAL */
    uint64_t audience; /* the same for flows that exactly the same terminals demand */
    bool protected;    /* some terminal wants a spare for it */
};

struct ncm_terminal {
    const char *name;
    unsigned inlets;
    uint64_t knows; /* a sketch of the flows that it wants or sources */
    uint64_t keeps; /* of those that it wants a spare for, or sources */
};

/* A zeroed struct is empty. */
struct ncm_catalog {
    struct ncm_offer *offers; /* grown with NCM_APPEND, as are the demands */
    struct ncm_demand *demands;
    unsigned n_offers, n_demands;
    struct ncm_totals totals;

    /* Set by ncm_catalog_number(). */
    struct ncm_unit_flow *units;
    struct ncm_terminal *terminals;
    unsigned n_units, n_terminals;
    struct ncm_set wanted; /* pairs that need a path */
    unsigned n_spares;     /* among them */
    unsigned holders;
};

void ncm_catalog_free(struct ncm_catalog *catalog);

/* Adds another part of the network. ncm_catalog_sort() must follow before anything is looked up. */
void ncm_catalog_merge(struct ncm_catalog *catalog, const struct ncm_catalog *part);

/* Sorts by name, and cuts to the limits. */
void ncm_catalog_sort(struct ncm_catalog *catalog);

/* At the root, once all is merged and sorted: marks the offers and demands that must wait. */
void ncm_catalog_admit(struct ncm_catalog *catalog);

/*
 * Empties a sorted catalogue into a numbered one, which never changes. A large one is dear to copy,
 * so it is shared: the caller holds it, and it lasts until the last holder lets go.
 */
struct ncm_catalog *ncm_catalog_number(struct ncm_catalog *sorted);
struct ncm_catalog *ncm_catalog_hold(struct ncm_catalog *catalog);
void ncm_catalog_release(struct ncm_catalog *catalog); /* NULL is allowed */

/* Each is NULL if there is none. */
const struct ncm_offer *ncm_catalog_offer(const struct ncm_catalog *catalog, const char *flow);
const struct ncm_demand *ncm_catalog_demand(const struct ncm_catalog *catalog, const char *terminal,
                                            const char *flow);

/* A terminal's number, or NCM_NO_TERMINAL. */
unsigned ncm_catalog_terminal(const struct ncm_catalog *catalog, const char *node);

/* The unit flows that start at a node. */
ncm_flowset ncm_catalog_sourced(const struct ncm_catalog *catalog, const char *node);

/* Which unit of its flow a unit flow is. */
static inline unsigned ncm_catalog_unit(const struct ncm_catalog *catalog, unsigned flow)
{
    return flow - catalog->units[flow].offer->first;
}

static inline bool ncm_catalog_has_pair(const struct ncm_catalog *catalog, uint32_t pair)
{
    return pair < NCM_NO_PAIR && ncm_pair_terminal(pair) < catalog->n_terminals &&
           ncm_pair_flow(pair) < catalog->n_units;
}

/* The unit in which the searches measure prices. Never 0. */
double ncm_catalog_mean_cost(const struct ncm_catalog *catalog);
