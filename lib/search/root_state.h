/* What the root keeps for all three algorithms. Private to this folder. */
#pragma once

#include "search/progress.h"
#include "search/site.h"

struct ncm_root {
    struct ncm_site *site;
    struct ncm_search_options options;
    struct ncm_order order; /* the algorithm's next */
    unsigned keep;          /* as in struct ncm_order, until an order of the search has said it */
    enum ncm_activity refusal; /* NCM_SEARCHING: none */

    /* From the opening step. Each is a set of pairs. */
    struct ncm_set possible;  /* with a path, as far as the terminals have said */
    struct ncm_set reachable; /* those of them that are demanded */
    struct ncm_set goal;      /* what the search first tries to serve */
    struct ncm_set incumbent; /* those of it whose running path is whole */
    struct ncm_set stale;     /* the others of which something was recalled */
    struct ncm_set flowing;   /* working pairs whose running path is whole, or whose spare is */
    unsigned ceiling;         /* no plan serves more pairs */
    unsigned top_worth;       /* or has a goal that is worth more */

    uint64_t iteration, restarts;
    uint64_t patience, gained_at;
    struct ncm_best best;
    struct ncm_improvement improvements[NCM_MAX_IMPROVEMENTS];
    unsigned n_improvements;
    bool has_plan; /* the present iteration has, at this cost */
    double plan_cost;

    const struct ncm_strategy *strategy;
    void *strategy_state;
};

/* How the root steers one algorithm. `begin` and `digest` each leave the next order given. */
struct ncm_strategy {
    size_t state_size; /* zeroed at first */
    /* May add to the opening order; else NULL. `suspects` as in ncm_root_create(). */
    void (*open)(struct ncm_root *root, const struct ncm_set *suspects);
    /* After the opening step. If that has given a plan, the first candidate has it. */
    void (*begin)(struct ncm_root *root);
    void (*digest)(struct ncm_root *root, const struct ncm_report *report);
    void (*resume)(struct ncm_root *root); /* after a rest; may be NULL */
    void (*free)(struct ncm_root *root);   /* what the state points to */
};

/* Sums of costs differ in their last bits with the order in which reports arrive. */
static inline bool ncm_root_cheaper(double cost, double other)
{
    return cost < other * (1 - 1e-9);
}

/* Sets the next order, and returns it to be filled in. Its items may be added in any order. */
struct ncm_order *ncm_root_give(struct ncm_root *root, enum ncm_step_kind kind);

/* Puts a candidate's goal in an order. */
void ncm_root_aim(const struct ncm_root *root, struct ncm_order *order, unsigned candidate,
                  const struct ncm_set *goal);

/* Whether a measurement finds nothing wrong with a candidate's paths. */
bool ncm_root_is_sound(const struct ncm_report *measured, unsigned candidate);

/* A candidate has a sound path for each pair of its goal. It becomes the best plan if it is. */
void ncm_root_offer(struct ncm_root *root, const struct ncm_report *measured, unsigned candidate,
                    const struct ncm_set *goal);

/* Ends an iteration, after its plans were offered. */
void ncm_root_end_iteration(struct ncm_root *root, uint64_t unsatisfied);

/* Service comes before protection: a working pair counts for more than all the spares. */
static inline unsigned ncm_root_weigh(const struct ncm_root *root, unsigned pairs, unsigned spares)
{
    return (pairs - spares) * (root->site->catalog->n_spares + 1) + spares;
}

/* What the demanded pairs of a goal count for. */
static inline unsigned ncm_root_worth(const struct ncm_root *root, const struct ncm_set *goal)
{
    return ncm_root_weigh(root, ncm_set_shared(goal, &root->reachable),
                          ncm_pairs_count_spares(goal));
}
