/* A network's cheapest plan, or a proof that it has none. See docs/internals/solver.md. */
#pragma once

#include "findings.h"

/* How far a solver has come. */
struct ncm_solve_state {
    double cost;            /* of the best plan; infinite if there is none */
    double bound;           /* no plan is cheaper; infinite if there can be none */
    bool proven;            /* the two have met */
    enum ncm_method method; /* the one that ran last */
    uint64_t elapsed_us;
    struct ncm_error reason; /* why there is no plan, or no proof; may be empty */
    bool spares_fail;        /* the scheme has no plan, but would have one without protection */
};

struct ncm_solve_options {
    enum ncm_scheme scheme;
    enum ncm_method method;
    bool unprotected;  /* solve as if no terminal had `protect` */
    bool any_plan;     /* stop at the first */
    uint64_t limit_us; /* 0: none */
    /* Called ten times a second; may be NULL. Returning false ends the work as the limit does. */
    bool (*progress)(void *context, const struct ncm_solve_state *state);
    void *context;
};

struct ncm_solution {
    struct ncm_solve_state state;
    struct ncm_plan plan; /* checked, spares and all, if the cost is finite; else empty */
};

/* False if the network asks for protection, and the scheme has none. */
bool ncm_solve_supports(const struct ncm_network *network, enum ncm_scheme scheme,
                        struct ncm_error *error);

/*
 * Works in a child process, which it ends at the limit. Fails only if the scheme is not supported,
 * or if that process cannot start, or returns a faulty plan. After success, the caller frees the
 * plan.
 */
bool ncm_solve(struct ncm_solution *solution, const struct ncm_network *network,
               const struct ncm_solve_options *options, struct ncm_error *error);
