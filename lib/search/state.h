/* The state that the steps of a search share at one node. Private to this folder. */
#pragma once

#include "search/routes.h"

/* One bit a terminal. */
struct ncm_terminals {
    uint8_t bits[NCM_MAX_TERMINALS / 8];
};

static inline bool ncm_terminals_has(const struct ncm_terminals *set, unsigned terminal)
{
    return set->bits[terminal / 8] >> terminal % 8 & 1;
}

static inline void ncm_terminals_add(struct ncm_terminals *set, unsigned terminal)
{
    set->bits[terminal / 8] |= (uint8_t)(1U << terminal % 8);
}

struct ncm_reach {
    ncm_flowset flows, flows_told;                /* that reach this node */
    struct ncm_terminals terminals, told;         /* that it reaches */
    struct ncm_terminals adjacent[NCM_MAX_LINKS]; /* that each neighbour reaches */
};

/* An edge under the present paths, as of the last measurement. */
struct ncm_load {
    bool used;
    ncm_flowset x;
    ncm_flowset accepts; /* flows that every terminal downstream can cancel */
    bool x_known, accepts_known;
    bool blocked;
    struct ncm_terminals serves;
};

/* What an outgoing edge keeps from sweep to sweep. */
struct ncm_memory {
    uint32_t tag;
    double h; /* dissatisfaction, as of `iteration` */
    uint64_t iteration;
    bool surcharged;
};

struct ncm_search {
    struct ncm_site *site;
    struct ncm_routes routes, accepted, best, running;
    struct ncm_reach reach;
    struct ncm_load *in, *out;
    struct ncm_memory *memory;
    struct ncm_prices *prices; /* each of these three is made when first needed */
    struct ncm_edge_cfl *edge;
    struct ncm_path_cfl *path;
};

/* What a node does in one kind of step: see search.h. Any function may be NULL. */
struct ncm_step {
    bool concerns_all;
    void (*enter)(struct ncm_search *search);
    void (*note)(struct ncm_search *search, unsigned adj, const struct ncm_note *note);
    bool (*drain)(struct ncm_search *search);
};
