/* A network in the form that the exact methods work on. */
#pragma once

#include "model/network.h"

/* One direction of a link. Its lanes are the edges first_edge .. first_edge + lanes - 1. */
struct ncm_arc {
    unsigned from, to;
    const char *link; /* its name, which may be empty */
    unsigned risk;    /* that of the link, which the opposite arc shares */
    unsigned first_edge, lanes;
    double cost;
    double weight; /* the cost in steps: a whole number, so that sums compare exactly */
};

struct ncm_problem {
    const struct ncm_network *network;
    struct ncm_arc *arcs; /* those out of node v are first_out[v] .. first_out[v + 1] - 1 */
    unsigned *first_out;
    unsigned *in, *first_in; /* likewise, indices of the arcs into each node */
    unsigned *arc_of;        /* by edge */
    unsigned n_arcs, n_edges;
    unsigned n_risks; /* the network's nodes, and then its links */
    unsigned n_paths; /* one for each unit flow that a terminal demands, and one for each spare */
    bool protects;    /* some demand needs a spare */
    double step;
    ncm_flowset unicast; /* flows that one terminal demands, and needs no spare of */
    /* By unit flow: */
    unsigned *source;
    ncm_flowset *siblings; /* the units of the same flow */
    ncm_flowset *alike;    /* the flows that the same terminals demand */
    /* By terminal: */
    ncm_flowset *demands; /* those that need a path */
    ncm_flowset *spared;  /* those that need a spare too */
    ncm_flowset *own;     /* demanded by anyone, and sourced at the terminal */
    ncm_flowset *foreign; /* demanded by anyone, and sourced elsewhere */
};

/* The network must outlive the problem. */
void ncm_problem_init(struct ncm_problem *problem, const struct ncm_network *network);
void ncm_problem_free(struct ncm_problem *problem);

/* The flows that a terminal may decode. */
ncm_flowset ncm_problem_decodable(const struct ncm_problem *problem, enum ncm_scheme scheme,
                                  unsigned terminal);

/* What may be in x along the path of a flow to a terminal. Schemes differ in nothing else. */
ncm_flowset ncm_problem_tolerated(const struct ncm_problem *problem, enum ncm_scheme scheme,
                                  unsigned terminal, unsigned flow);

/* Marks at least the arcs that lie on a simple path from a source of `flows` to the terminal. */
void ncm_problem_usable(const struct ncm_problem *problem, unsigned terminal, ncm_flowset flows,
                        bool *usable);
