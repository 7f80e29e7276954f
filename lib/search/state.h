/* The state that the steps of a search share at one node. Private to this folder. */
#pragma once

#include "search/search.h"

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
    ncm_flowset flows, flows_told;             /* that reach this node */
    struct ncm_terminals terminals, told;      /* that it reaches */
    struct ncm_terminals ports[NCM_MAX_LINKS]; /* that each neighbour reaches */
};

/* An edge under the present paths, as of the last survey. */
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

/* Any function may be NULL. */
struct ncm_step {
    bool concerns_all;
    void (*enter)(struct ncm_search *search);
    void (*note)(struct ncm_search *search, unsigned port, const struct ncm_note *note);
    bool (*drain)(struct ncm_search *search);
};

extern const struct ncm_step ncm_step_reach, ncm_step_recall, ncm_step_choose, ncm_step_rebuild,
    ncm_step_revise, ncm_step_measure, ncm_step_price, ncm_step_domain, ncm_step_iterate,
    ncm_step_discover, ncm_step_signal, ncm_step_nak;

/* Whether a path of the pair could leave by this port. */
bool ncm_reach_leads(const struct ncm_search *search, unsigned port, unsigned pair);

/* An outgoing edge's h in the present iteration. */
double ncm_survey_memory(struct ncm_search *search, unsigned out);

/* The edge by which a pair comes in if it leaves by `out`, or NCM_NO_EDGE. */
unsigned ncm_prices_inlet(const struct ncm_search *search, unsigned pair, unsigned out);
unsigned ncm_edge_cfl_inlet(const struct ncm_search *search, unsigned pair);

void ncm_prices_destroy(struct ncm_prices *prices);
void ncm_edge_cfl_destroy(struct ncm_edge_cfl *edge);
void ncm_path_cfl_destroy(struct ncm_path_cfl *path);
