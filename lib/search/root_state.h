/* What the root keeps for all three algorithms. Private to this folder. */
#pragma once

#include "search/root.h"

struct ncm_guided {
    uint64_t renewed_at; /* the iteration at which all paths were last let go */
    struct ncm_pairs routed;
    unsigned most_settled; /* the most pairs that this round has had routed and unblamed */
    unsigned stalled;      /* sweeps since then */
    double threshold;      /* the dearest plan that this round would accept */
    bool bold, loyal;

    bool has_accepted;
    struct ncm_pairs accepted_goal;
    double accepted_cost;
    struct ncm_sample samples[NCM_MAX_SAMPLES];
    unsigned n_samples;
};

struct ncm_restarts {
    uint64_t began;    /* the iteration before this attempt's first */
    unsigned failures; /* attempts in a row that found nothing */
    unsigned plans;    /* found since the best one, itself included */
    bool aim_high;     /* try for every demand, though the best plan serves fewer */
    struct ncm_pairs discovered;
};

struct ncm_root {
    struct ncm_site *site;
    struct ncm_search_options options;
    struct ncm_order order; /* the algorithm's next */
    struct ncm_order keep;  /* goes first, while `keeping` */
    bool keeping;
    bool begun; /* the algorithm has taken over from the opening steps */
    enum ncm_outlook refusal;

    struct ncm_pairs possible;  /* pairs with a path */
    struct ncm_pairs reachable; /* those of them that are demanded */
    struct ncm_pairs inlets;
    struct ncm_pairs incumbent; /* pairs whose running path still exists */
    unsigned ceiling;           /* no plan serves more pairs */
    double mean_cost;

    struct ncm_pairs goal;
    uint64_t iteration, restarts;
    uint64_t patience, gained_at;
    struct ncm_best best, kept;

    struct ncm_guided guided;
    struct ncm_restarts attempts;
};

/* Sums of costs differ in their last bits with the order in which reports arrive. */
static inline bool ncm_root_cheaper(double cost, double other)
{
    return cost < other * (1 - 1e-9);
}

/* Sets the next order, for the present goal, and returns it to be filled in. */
struct ncm_order *ncm_root_give(struct ncm_root *root, enum ncm_step_kind kind);

/* Whether a survey shows a plan for the goal. */
bool ncm_root_is_plan(const struct ncm_root *root, const struct ncm_report *survey);

/* Ends an iteration. `plan` is the survey of the plan that it ended on, or NULL. */
void ncm_root_end_iteration(struct ncm_root *root, uint64_t unsatisfied,
                            const struct ncm_report *plan);

/* How many of a goal's pairs are demanded. */
unsigned ncm_root_served(const struct ncm_root *root, const struct ncm_pairs *goal);

/* The pairs that stand or fall with this one: all units of its flow. */
struct ncm_pairs ncm_root_demand_of(const struct ncm_root *root, unsigned pair);

/* Takes one demand out of the goal: a suspect if it can, and one that is not being served. */
void ncm_root_give_up(struct ncm_root *root, const struct ncm_pairs *suspects);

/* Cuts the goal until no terminal decodes more flows than it has incoming edges. */
void ncm_root_fit(struct ncm_root *root);

/* Adds undemanded flows for a terminal to decode, if it can have them all. */
bool ncm_root_expand(struct ncm_root *root, unsigned terminal, ncm_flowset flows);

/* `begin` follows the survey of the paths recalled; `digest` takes each report after that. */
void ncm_guided_begin(struct ncm_root *root);
void ncm_guided_digest(struct ncm_root *root, const struct ncm_report *report);
void ncm_restarts_begin(struct ncm_root *root, const struct ncm_report *survey);
void ncm_restarts_digest(struct ncm_root *root, const struct ncm_report *report);
void ncm_restarts_resume(struct ncm_root *root);
