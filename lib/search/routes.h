/* The paths that pass one node. They hold the paper's f and beta for the node's edges. */
#pragma once

#include "search/site.h"

/* `in` is NCM_NO_EDGE at the pair's source, and `out` at its terminal. */
struct ncm_hop {
    uint32_t pair;
    uint16_t in, out;
};

/* A zeroed struct is empty. */
struct ncm_routes {
    struct ncm_hop *hops; /* at most one a pair, and in their order */
    unsigned n_hops, room;
};

void ncm_routes_free(struct ncm_routes *routes);
void ncm_routes_copy(struct ncm_routes *to, const struct ncm_routes *from);

/* NULL if the pair's path does not pass. */
const struct ncm_hop *ncm_routes_find(const struct ncm_routes *routes, uint32_t pair);

/* False if the pair's path passes already. */
bool ncm_routes_add(struct ncm_routes *routes, uint32_t pair, unsigned in, unsigned out);

/* Lets go of the paths that an order's list names. */
void ncm_routes_drop(struct ncm_routes *routes, const struct ncm_set *items,
                     enum ncm_item_kind kind, unsigned candidate);

/* Runs the next statement with a pointer to each hop. It must not add or drop any. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `hop` is the name of a new variable. */
#define NCM_EACH_HOP(hop, routes)                                                                  \
    for (const struct ncm_hop *hop = (routes)->hops;                                               \
         hop && hop < (routes)->hops + (routes)->n_hops; hop++)
/* NOLINTEND(bugprone-macro-parentheses) */
