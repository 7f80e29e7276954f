/*
 * Runs the daemons' control plane, and nothing else, on a perfect network where every message
 * takes one hop's time. That makes hops a measure of how long a search would take anywhere.
 */
#pragma once

#include "control/agent.h"

struct ncm_effort {
    uint64_t iterations;
    uint64_t hops; /* one after another, from when the links came up */
    uint64_t messages;
};

struct ncm_search_run {
    uint64_t seed;
    uint64_t iterations; /* 0: until the search rests */
    bool first_only;     /* stop at the first plan */
    /* Called after each iteration; may be NULL. */
    void (*observe)(void *context, const struct ncm_progress *progress,
                    const struct ncm_effort *effort);
    void *context;
};

struct ncm_search_result {
    struct ncm_plan plan;    /* the best, as the nodes run it in the end */
    bool complete;           /* it serves every demand, with any spares that it asks for */
    struct ncm_effort first; /* to the first plan for every demand that has a path; else zero */
    struct ncm_effort best, total;
    uint64_t restarts;
    char refusal[200]; /* a limit that the network has passed; else empty */
    struct ncm_demand_status *unserved;
    struct ncm_demand_status *unprotected; /* served, without the spares that they ask for */
    unsigned n_unserved, n_unprotected;
};

void ncm_search_simulate(const struct ncm_network *network, const struct ncm_search_run *run,
                         struct ncm_search_result *result);
void ncm_search_result_free(struct ncm_search_result *result);
