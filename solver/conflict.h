/*
 * A conflict: demands that have no plan together, even with the network to themselves.
 *
 * A terminal may not be sent a flow that it does not demand, so to drop a demand can take a plan
 * away. Every set is therefore solved on its own, and nothing is inferred from its parts.
 */
#pragma once

#include "model/network.h"

struct ncm_conflict_demand {
    unsigned node, flow;
};

enum ncm_leanness {
    NCM_UNFINISHED,  /* time ran out: some may be needless */
    NCM_IRREDUCIBLE, /* without any one of them, the rest have a plan */
    NCM_SMALLEST,    /* and no fewer of the network's demands conflict */
};

struct ncm_conflict {
    struct ncm_conflict_demand *demands; /* for free() */
    unsigned count;
    enum ncm_leanness leanness;
    /* Which other schemes are known to serve these demands, and which all of the network's. */
    bool serves[NCM_SCHEMES], serves_all[NCM_SCHEMES];
};

/* The network must have no plan under the scheme. `stopped` is asked ten times a second. */
void ncm_find_conflict(struct ncm_conflict *conflict, const struct ncm_network *network,
                       enum ncm_scheme scheme, uint64_t deadline_us, bool (*stopped)(void));
