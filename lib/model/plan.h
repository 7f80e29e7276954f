/*
 * A plan, or one node's share of it. It names everything, so that it can be gathered from
 * daemons and printed without the network file.
 */
#pragma once

#include "model/network.h"

/* f = 1: the path of one of the plan's flows to one of its terminals runs over an edge. */
struct ncm_plan_path {
    uint16_t terminal, flow;
};

/* An incoming edge with beta = 1. */
struct ncm_plan_input {
    char from[NCM_NAME_SIZE], link[NCM_NAME_SIZE];
    unsigned lane;
};

struct ncm_plan_edge {
    char from[NCM_NAME_SIZE], to[NCM_NAME_SIZE];
    char link[NCM_NAME_SIZE]; /* its name, if it has one */
    unsigned lane;
    double cost;
    ncm_flowset x;           /* of the plan's flows */
    struct ncm_plan_path *f; /* in the order of their terminals, each of which has at most one */
    struct ncm_plan_path *spares; /* by terminal and then flow; a terminal may have several */
    struct ncm_plan_input *beta;
    unsigned n_f, n_spares, n_beta;
};

typedef char ncm_plan_name[NCM_UNIT_NAME_SIZE];

/* A zeroed struct is an empty plan. Its lists take only the memory that they need. */
struct ncm_plan {
    enum ncm_scheme scheme;
    ncm_plan_name *flows, *terminals; /* unit flows and nodes, in the order that they were added */
    uint16_t *flows_by_name, *terminals_by_name; /* their numbers, in the order of their names */
    unsigned n_flows, n_terminals;
    struct ncm_plan_edge *edges; /* used edges only */
    unsigned n_edges;
};

void ncm_plan_free(struct ncm_plan *plan);

/* The number of a flow or terminal, which is added if it is new; the limit if there is no room. */
unsigned ncm_plan_flow(struct ncm_plan *plan, const char *name);
unsigned ncm_plan_terminal(struct ncm_plan *plan, const char *name);

/* The number of a flow; n_flows if the plan has none of that name. */
unsigned ncm_plan_find_flow(const struct ncm_plan *plan, const char *name);

/* Appends an edge that serves nobody yet. The pointer holds until the next edge is added. */
struct ncm_plan_edge *ncm_plan_add_edge(struct ncm_plan *plan, const char *from, const char *to,
                                        const char *link, unsigned lane, double cost);

/* Sets f: the path of one of the plan's flows to one of its terminals runs over the edge. */
void ncm_plan_serve(struct ncm_plan_edge *edge, unsigned terminal, unsigned flow);

/* The flow whose path to a terminal runs over the edge, or NCM_MAX_FLOWS. */
unsigned ncm_plan_served(const struct ncm_plan_edge *edge, unsigned terminal);

/* Whether the spare path of a flow to a terminal runs over the edge; and sets that. */
bool ncm_plan_has_spare(const struct ncm_plan_edge *edge, unsigned terminal, unsigned flow);
void ncm_plan_add_spare(struct ncm_plan_edge *edge, unsigned terminal, unsigned flow);

/* Whether beta = 1 for an incoming edge; and sets that. */
bool ncm_plan_has_input(const struct ncm_plan_edge *edge, const char *from, const char *link,
                        unsigned lane);
void ncm_plan_add_input(struct ncm_plan_edge *edge, const char *from, const char *link,
                        unsigned lane);

/* Adds a part's edges, matching flows and terminals by name. False if there are too many names. */
bool ncm_plan_absorb(struct ncm_plan *plan, const struct ncm_plan *part);

double ncm_plan_cost(const struct ncm_plan *plan);

#define NCM_EDGE_NAME_SIZE (3 * NCM_NAME_SIZE + 8)

/* "s -> t", or "s -> t by lte" on a named link. */
void ncm_plan_edge_name(const struct ncm_plan_edge *edge, char name[NCM_EDGE_NAME_SIZE]);

/* The edges by tail, head, link and lane, for free(). They share their lists with the plan's own.
 */
struct ncm_plan_edge *ncm_plan_sorted_edges(const struct ncm_plan *plan);

/* The index of an edge among sorted ones, or -1. */
int ncm_plan_find_edge(const struct ncm_plan_edge *sorted, unsigned count, const char *from,
                       const char *to, const char *link, unsigned lane);

/* The same for one of an edge's inputs. */
int ncm_plan_find_input(const struct ncm_plan_edge *sorted, unsigned count,
                        const struct ncm_plan_edge *edge, unsigned input);

/* Where among sorted edges the lanes of a link start, in one direction. Sets `*n_lanes` too. */
unsigned ncm_plan_find_lanes(const struct ncm_plan_edge *sorted, unsigned count, const char *from,
                             const char *to, const char *link, unsigned *n_lanes);

/*
 * Whether the plan obeys every rule of its scheme on this network; if not, names the first that
 * it breaks. With `complete`, every demand must be served; without, any may be left out.
 * Every spare must obey the rules of protection, but a protected demand may lack one.
 */
bool ncm_plan_check(const struct ncm_plan *plan, const struct ncm_network *network, bool complete,
                    struct ncm_error *error);

/*
 * Whether a plan that has passed the check has a spare for each protected demand;
 * if not, names the first that lacks one. A terminal with only some of its spares may not outlast
 * a failure even for those flows, if they reach it mixed with one that has none.
 */
bool ncm_plan_protects(const struct ncm_plan *plan, const struct ncm_network *network,
                       struct ncm_error *error);
