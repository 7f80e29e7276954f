/*
 * A plan, or one node's share of it. It names everything, so that it can be gathered from
 * daemons and printed without the network file.
 */
#pragma once

#include "model/network.h"

#define NCM_NO_FLOW UINT8_MAX

/* An incoming edge with beta = 1. */
struct ncm_plan_input {
    char from[NCM_NAME_SIZE];
    unsigned lane;
};

struct ncm_plan_edge {
    char from[NCM_NAME_SIZE], to[NCM_NAME_SIZE];
    unsigned lane;
    double cost;
    ncm_flowset x;                /* of the plan's flows */
    uint8_t f[NCM_MAX_TERMINALS]; /* by the plan's terminals: a flow's index, or NCM_NO_FLOW */
    struct ncm_plan_input *beta;  /* grown with NCM_APPEND */
    unsigned n_beta;
};

/* A zeroed struct is an empty plan. */
struct ncm_plan {
    enum ncm_scheme scheme;
    char flows[NCM_MAX_FLOWS][NCM_UNIT_NAME_SIZE]; /* unit flows, in any order */
    char terminals[NCM_MAX_TERMINALS][NCM_NAME_SIZE];
    unsigned n_flows, n_terminals;
    struct ncm_plan_edge *edges; /* used edges only */
    unsigned n_edges;
};

void ncm_plan_free(struct ncm_plan *plan);

/* The number of a flow or terminal, which is added if it is new; the limit if there is no room. */
unsigned ncm_plan_flow(struct ncm_plan *plan, const char *name);
unsigned ncm_plan_terminal(struct ncm_plan *plan, const char *name);

/* Appends an edge that serves nobody yet. The pointer holds until the next edge is added. */
struct ncm_plan_edge *ncm_plan_add_edge(struct ncm_plan *plan, const char *from, const char *to,
                                        unsigned lane, double cost);

/* Sets f: the path of one of the plan's flows to one of its terminals runs over the edge. */
void ncm_plan_serve(struct ncm_plan_edge *edge, unsigned terminal, unsigned flow);

/* Whether beta = 1 for an incoming edge; and sets that. */
bool ncm_plan_has_input(const struct ncm_plan_edge *edge, const char *from, unsigned lane);
void ncm_plan_add_input(struct ncm_plan_edge *edge, const char *from, unsigned lane);

/* Adds a part's edges, matching flows and terminals by name. False if there are too many names. */
bool ncm_plan_absorb(struct ncm_plan *plan, const struct ncm_plan *part);

double ncm_plan_cost(const struct ncm_plan *plan);

/* The edges by tail, head and lane, for free(). They share `beta` with the plan's own. */
struct ncm_plan_edge *ncm_plan_sorted_edges(const struct ncm_plan *plan);

/* The index of an edge among sorted ones, or -1. */
int ncm_plan_find_edge(const struct ncm_plan_edge *sorted, unsigned count, const char *from,
                       const char *to, unsigned lane);

/*
 * Whether the plan obeys every rule of its scheme on this network; if not, names the first that
 * it breaks. With `complete`, every demand must be served; without, any may be left out.
 */
bool ncm_plan_check(const struct ncm_plan *plan, const struct ncm_network *network, bool complete,
                    struct ncm_error *error);
