/*
 * What the network offers and demands: the only thing about it that every node learns. Each
 * node numbers the unit flows and terminals from the same catalogue, and so alike.
 *
 * Past a limit, the flows and terminals that have had a number longest keep it, and the rest wait.
 * Each node gives that age for its own; 0 is a newcomer's. Names settle ties.
 */
#pragma once

#include "search/pairs.h"

/* Flows that nobody demands take no number, so there may be more offers than unit flows. */
#define NCM_MAX_OFFERS 256
#define NCM_MAX_DEMANDS NCM_MAX_PAIRS

struct ncm_offer {
    char flow[NCM_NAME_SIZE], source[NCM_NAME_SIZE];
    unsigned units;
    uint64_t stream;
    uint64_t age_us;
    bool waiting;       /* in demand, but the root has found no room for its units */
    bool contested;     /* another node sources a flow of this name */
    ncm_flowset number; /* its unit flows, once numbered; none if unwanted or past the limit */
};

struct ncm_demand {
    char terminal[NCM_NAME_SIZE], flow[NCM_NAME_SIZE];
    uint64_t age_us; /* of the terminal */
};

/* A zeroed struct is empty. */
struct ncm_catalog {
    struct ncm_offer *offers; /* grown with NCM_APPEND, as are the demands */
    struct ncm_demand *demands;
    unsigned n_offers, n_demands;
    unsigned n_nodes;
    bool offers_cut, demands_cut; /* some are past the limits */

    /* Set by ncm_catalog_number(). */
    unsigned n_units, n_terminals;
    const struct ncm_offer *units[NCM_MAX_FLOWS];
    const char *terminals[NCM_MAX_TERMINALS];
    struct ncm_pairs wanted;          /* demands that need a path */
    ncm_flowset alike[NCM_MAX_FLOWS]; /* flows that exactly the same terminals demand */
};

void ncm_catalog_free(struct ncm_catalog *catalog);

/* Adds another part of the network. The result is sorted, and cut to the limits. */
void ncm_catalog_merge(struct ncm_catalog *catalog, const struct ncm_catalog *part);

/* At the root, once all is merged: marks the offers that must wait. */
void ncm_catalog_admit(struct ncm_catalog *catalog);

/* Numbers a merged catalogue, which must not change afterwards. */
void ncm_catalog_number(struct ncm_catalog *catalog);

/* NULL if there is none. */
const struct ncm_offer *ncm_catalog_offer(const struct ncm_catalog *catalog, const char *flow);

/* A terminal's number, or NCM_MAX_TERMINALS. */
unsigned ncm_catalog_terminal(const struct ncm_catalog *catalog, const char *node);

/* The unit flows that start at a node. */
ncm_flowset ncm_catalog_sourced(const struct ncm_catalog *catalog, const char *node);

/* Which unit of its flow a unit flow is. */
unsigned ncm_catalog_unit(const struct ncm_catalog *catalog, unsigned flow);

/* Replaces `to` with a numbered copy. */
void ncm_catalog_copy(struct ncm_catalog *to, const struct ncm_catalog *from);
