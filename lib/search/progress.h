/* How a search is going, for whoever runs or watches it. */
#pragma once

#include "search/pairs.h"

struct ncm_best {
    unsigned version; /* rises with each better plan; 0: none yet */
    struct ncm_pairs goal;
    double cost;
    ncm_flowset mixed;
    bool complete; /* it serves every demand that has a path */
};

/* The end of one iteration. */
struct ncm_progress {
    uint64_t iteration; /* counted from 1 */
    uint64_t restarts;
    uint64_t unsatisfied;
    bool valid; /* it ended on a plan, which has this cost */
    double cost;
    const struct ncm_best *best;
};

struct ncm_search_options {
    uint64_t iterations; /* run exactly this many, however patient the settings; 0: no limit */
    void (*observe)(void *context, const struct ncm_progress *progress); /* may be NULL */
    void *context;
    bool first_only; /* rest at the first plan for every demand that has a path */
};
