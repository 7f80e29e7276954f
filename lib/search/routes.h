/* The paths that pass one node. They hold the paper's f and beta for the node's edges. */
#pragma once

#include "search/site.h"

/* `in` is NCM_NO_EDGE at the pair's source, and `out` at its terminal. */
struct ncm_hop {
    unsigned pair, in, out;
};

/* A zeroed struct is empty. */
struct ncm_routes {
    struct ncm_hop *hops; /* at most one a pair */
    unsigned n_hops;
};

void ncm_routes_free(struct ncm_routes *routes);
void ncm_routes_copy(struct ncm_routes *to, const struct ncm_routes *from);

/* NULL if the pair's path does not pass. */
const struct ncm_hop *ncm_routes_find(const struct ncm_routes *routes, unsigned pair);

/* False if the pair's path passes already. */
bool ncm_routes_add(struct ncm_routes *routes, struct ncm_hop hop);

void ncm_routes_release(struct ncm_routes *routes, const struct ncm_pairs *pairs);
