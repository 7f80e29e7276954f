/*
 * One candidate of `guided`, as the root sees it. A round is the sweeps from one plan to the next:
 * it starts by disturbing an accepted plan, and then lays paths and lets unsatisfied ones go until
 * it has a plan again, or no hope of a good one.
 */
#pragma once

#include "search/guided/style.h"
#include "search/root_state.h"

enum ncm_round_aim {
    NCM_ROUND_FIRST, /* there is no plan to fall back on, so it gives demands up rather than fail */
    NCM_ROUND_RESTORE, /* to serve more demands, at any cost */
    NCM_ROUND_RENEW,   /* to start afresh, at any cost */
    NCM_ROUND_IMPROVE, /* to cost no more than `rise` above the accepted plan */
};

/* A zeroed struct is ready to be started, by one of search/guided/moves.h. */
struct ncm_round {
    unsigned candidate;
    enum ncm_round_aim aim;
    double rise;
    struct ncm_style style;
    double join_share;     /* of the pairs without a path, in each sweep */
    double spare_lead;     /* the share of twins without a path whose spare is laid first */
    unsigned spare_sweeps; /* after so many, spares in trouble are given up; 0: never */

    /* Sets of pairs. */
    struct ncm_set goal, routed;
    struct ncm_set drop, join; /* in the coming sweep */

    struct ncm_set tags;   /* of the edges that it is to leave */
    bool starts;           /* the coming sweep is its first */
    unsigned base_worth;   /* of the accepted plan that it started from */
    unsigned sweeps;       /* so far */
    unsigned most_settled; /* the most pairs that it has had routed and unblamed */
    unsigned stalled;      /* sweeps since then */
};

enum ncm_round_outcome {
    NCM_ROUND_GOES_ON,
    NCM_ROUND_HAS_PLAN,
    NCM_ROUND_FAILED,
};

void ncm_round_free(struct ncm_round *round);

/* Takes the paths in `drop` out of `routed`, after adding any that the goal no longer holds. */
void ncm_round_release(struct ncm_round *round);

/* Sets `join` to some of these pairs, so that they take no more than `floods`. */
void ncm_round_pick(struct ncm_root *root, struct ncm_round *round, const struct ncm_set *unrouted,
                    unsigned floods);

/*
 * Takes a sweep's measurement, and offers the root any plan that it shows. `accepted_cost` is that
 * of the plan that the round competes with. Sets `unsettled` to the pairs without a sound path.
 */
enum ncm_round_outcome ncm_round_judge(struct ncm_root *root, struct ncm_round *round,
                                       const struct ncm_report *measured, double accepted_cost,
                                       unsigned *unsettled);
