/* What the methods have found so far: the best choice, and a bound from below. */
#pragma once

#include "choice.h"
#include "solver.h"

struct ncm_tally {
    const struct ncm_problem *problem;
    enum ncm_scheme scheme;
    enum ncm_method method; /* the one at work */
    uint64_t deadline_us;   /* on ncm_tally_now(), or NCM_NEVER */
    struct ncm_choice choice;
    double best, bound; /* weights; infinite as in struct ncm_solve_state */
    struct ncm_error reason;
    /* Hears of every change; may be NULL. */
    void (*report)(void *context, const struct ncm_tally *tally);
    void *context;
};

uint64_t ncm_tally_now(void);

/* Starts with no choice and no deadline. The caller frees `choice.hops`. */
void ncm_tally_init(struct ncm_tally *tally, const struct ncm_problem *problem,
                    enum ncm_scheme scheme);

/* Returns whether a choice makes a plan of the tally's scheme, and copies it if the cheapest. */
bool ncm_tally_offer(struct ncm_tally *tally, const struct ncm_choice *choice);

/* Notes that no plan cheaper than the best one weighs less than this. */
void ncm_tally_bound(struct ncm_tally *tally, double weight);

void ncm_tally_begin(struct ncm_tally *tally, enum ncm_method method);
void ncm_tally_explain(struct ncm_tally *tally, const char *format, ...) NCM_PRINTF(2);

static inline bool ncm_tally_proven(const struct ncm_tally *tally)
{
    return tally->bound >= tally->best;
}
