/* A choice of paths, and what follows from it: z, beta and x, by (18) to (21). */
#pragma once

#include "model/plan.h"
#include "problem.h"

/* The edge is on the working path of the flow to the terminal (f = 1), or on its spare. */
struct ncm_choice_hop {
    unsigned edge;
    uint16_t terminal, flow;
    bool spare;
};

/* Each path's hops are adjacent and in order. Grown with NCM_APPEND. */
struct ncm_choice {
    struct ncm_choice_hop *hops;
    unsigned n_hops;
};

void ncm_choice_add(struct ncm_choice *choice, unsigned edge, unsigned terminal, unsigned flow,
                    bool spare);

/* Whether hop `i` follows hop `i` - 1 on one path, which sets beta for their two edges. */
static inline bool ncm_choice_turn(const struct ncm_choice *choice, unsigned i)
{
    return i > 0 && i < choice->n_hops && choice->hops[i].flow == choice->hops[i - 1].flow &&
           choice->hops[i].terminal == choice->hops[i - 1].terminal &&
           choice->hops[i].spare == choice->hops[i - 1].spare;
}

/* An edge that is in use. */
struct ncm_edge_mixture {
    ncm_flowset x;
    ncm_flowset refused; /* flows that some path on the edge, or downstream of it, cannot take */
    unsigned edge;
    unsigned last_hop; /* of those on the edge, counted from 1 */
    unsigned unmixed;  /* turns into the edge that x has yet to come through */
};

struct ncm_mixture {
    struct ncm_edge_mixture *used;
    unsigned n_used, room;
    unsigned *place; /* by edge: in `used`, counted from 1 */
    double weight;
    ncm_flowset *served;   /* by terminal: flows with a path to it */
    ncm_flowset *missing;  /* by terminal: flows without one that it demands or must cancel */
    ncm_flowset *unspared; /* by terminal: flows without the spare that it needs */
};

/* NULL if the edge is unused. */
static inline struct ncm_edge_mixture *ncm_mixture_on(const struct ncm_mixture *mixture,
                                                      unsigned edge)
{
    return mixture->place[edge] ? &mixture->used[mixture->place[edge] - 1] : NULL;
}

void ncm_mixture_init(struct ncm_mixture *mixture, const struct ncm_problem *problem);
void ncm_mixture_free(struct ncm_mixture *mixture);

/* Whether no path passes a node twice. */
bool ncm_choice_simple(const struct ncm_choice *choice, const struct ncm_problem *problem);

/* False if beta has a cycle, or if a flow goes where the scheme forbids. Paths may be missing. */
bool ncm_mixture_derive(struct ncm_mixture *mixture, const struct ncm_problem *problem,
                        enum ncm_scheme scheme, const struct ncm_choice *choice);

/* Writes the choice as a plan, and checks that. A failure leaves nothing to free. */
bool ncm_choice_plan(struct ncm_plan *plan, const struct ncm_problem *problem,
                     enum ncm_scheme scheme, const struct ncm_choice *choice,
                     struct ncm_error *error);
