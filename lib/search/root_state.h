/* What the root keeps for all three algorithms. Private to this folder. */
#pragma once

#include "search/progress.h"
#include "search/site.h"

struct ncm_root {
    struct ncm_site *site;
    struct ncm_search_options options;
    struct ncm_order order; /* the algorithm's next */
    struct ncm_order keep;  /* goes first, while `keeping` */
    bool keeping;
    bool begun;                /* the algorithm has taken over from the opening steps */
    enum ncm_activity refusal; /* NCM_SEARCHING: none */

    struct ncm_pairs possible;  /* pairs with a path */
    struct ncm_pairs reachable; /* those of them that are demanded */
    struct ncm_pairs inlets;    /* as in struct ncm_report */
    struct ncm_pairs incumbent; /* pairs whose running path still exists */
    unsigned ceiling;           /* no plan serves more pairs */
    double mean_cost;

    struct ncm_pairs goal;
    uint64_t iteration, restarts;
    uint64_t patience, gained_at;
    struct ncm_best best, kept;

    const struct ncm_strategy *strategy;
    void *strategy_state;
};

/* How the root steers one algorithm. `begin` and `digest` each leave the next order given. */
struct ncm_strategy {
    size_t state_size; /* zeroed at first */
    /* Takes the measurement of the paths recalled; and each report after that. */
    void (*begin)(struct ncm_root *root, const struct ncm_report *recalled);
    void (*digest)(struct ncm_root *root, const struct ncm_report *report);
    void (*resume)(struct ncm_root *root); /* after a rest; may be NULL */
};

/* Sums of costs differ in their last bits with the order in which reports arrive. */
static inline bool ncm_root_cheaper(double cost, double other)
{
    return cost < other * (1 - 1e-9);
}

/* Sets the next order, for the present goal, and returns it to be filled in. */
struct ncm_order *ncm_root_give(struct ncm_root *root, enum ncm_step_kind kind);

/* Whether a measurement shows a plan for the goal. */
bool ncm_root_is_plan(const struct ncm_root *root, const struct ncm_report *measured);

/* Ends an iteration. `plan` is the measurement of the plan that it ended on, or NULL. */
void ncm_root_end_iteration(struct ncm_root *root, uint64_t unsatisfied,
                            const struct ncm_report *plan);

/* How many of a goal's pairs are demanded. */
unsigned ncm_root_served(const struct ncm_root *root, const struct ncm_pairs *goal);
