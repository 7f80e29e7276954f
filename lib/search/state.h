/* The state that the steps of a search share at one node. Private to this folder. */
#pragma once

#include "search/candidate.h"

/* A bit for each flow, or for each terminal, in the words of a note. */
struct ncm_bits {
    uint32_t words[(NCM_MAX_FLOWS + 31) / 32];
};

_Static_assert(NCM_MAX_TERMINALS <= 8 * sizeof(struct ncm_bits),
               "there is a bit for each terminal too");

static inline bool ncm_bits_has(const struct ncm_bits *bits, unsigned index)
{
    return bits->words[index / 32] >> index % 32 & 1;
}

/* What a node has heard of flows, or of terminals, and passed on. */
struct ncm_spread {
    struct ncm_bits all;
    struct ncm_bits shared;        /* those that are its own, or that two neighbours have told of */
    struct ncm_bits *heard, *told; /* by adjacency */
    bool changed;
};

struct ncm_reach {
    struct ncm_spread flows;     /* that reach this node */
    struct ncm_spread terminals; /* that it reaches */
    struct ncm_bits reported;    /* flows */
};

/* The paths that some candidates start their rounds from. */
struct ncm_chain {
    struct ncm_paths paths;
    uint32_t *tags; /* by side, and 0 if unused; NULL: these paths were only recalled */
};

struct ncm_search {
    struct ncm_site *site;
    struct ncm_routes running, best;
    struct ncm_reach reach;
    struct ncm_chain chains[NCM_MAX_CHAINS];
    /* Each of these is made when first needed. */
    struct ncm_candidate *candidates[NCM_MAX_CANDIDATES];
    struct ncm_candidate *presumed; /* the paths beside which the opening step prices */
    struct ncm_cuts *cuts;
    struct ncm_prices *prices;
    struct ncm_detours *detours;
    struct ncm_edge_cfl *edge;
    struct ncm_path_cfl *path;
};

/* Whether the opening step lays a new path for a pair. */
static inline bool ncm_search_mends(const struct ncm_site *site, uint32_t pair)
{
    return site->order.plan && ncm_set_has(&site->order.items, ncm_item(NCM_ITEM_JOIN, 0, pair));
}

/* What a node does in one kind of step: see search.h. Any function may be NULL. */
struct ncm_step {
    void (*enter)(struct ncm_search *search);
    void (*note)(struct ncm_search *search, unsigned adj, const struct ncm_note *note);
    bool (*drain)(struct ncm_search *search);
};
