/* How a search is going, for whoever runs or watches it. */
#pragma once

#include "search/pairs.h"

struct ncm_best {
    unsigned version; /* rises with each better plan; 0: none yet */
    struct ncm_set goal;
    double cost;
    struct ncm_set mixed; /* flows that share an edge */
    unsigned widest;      /* the most flows on one edge */
    uint32_t installed;   /* the number under which every node has it already; else 0 */
    bool complete;        /* it serves every demand that has a path */
};

/* The best plan, as it stood after an iteration that bettered it. */
struct ncm_improvement {
    uint64_t iteration;
    double cost;
    bool complete;
};

/* Of a search with more, the first and the latest are kept. */
#define NCM_MAX_IMPROVEMENTS 128

/* The end of one iteration. */
struct ncm_progress {
    uint64_t iteration; /* counted from 1 */
    uint64_t restarts;
    uint64_t unsatisfied;
    bool valid; /* it ended on a plan; the cheapest has this cost */
    double cost;
    const struct ncm_best *best;
};

struct ncm_search_options {
    uint64_t iterations; /* run exactly this many, however patient the settings; 0: no limit */
    void (*observe)(void *context, const struct ncm_progress *progress); /* may be NULL */
    void *context;
    bool first_only; /* rest at the first plan for every demand that has a path */
};
