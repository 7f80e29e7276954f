/* What the methods have found so far: the best choice, and a bound from below. */
#pragma once

#include "choice.h"

enum ncm_method {
    NCM_METHOD_AUTO,
    NCM_METHOD_PATHS,   /* Algorithm 1, with branch and bound */
    NCM_METHOD_INTEGER, /* integer programmes, on CBC */
    NCM_METHODS,
};

/* The keywords of flags and JSON. */
extern const char *const ncm_method_names[NCM_METHODS];

struct ncm_findings {
    const struct ncm_problem *problem;
    enum ncm_scheme scheme;
    enum ncm_method method; /* the one at work */
    uint64_t deadline_us;   /* on clock_now_us(), or NCM_NEVER */
    struct ncm_choice choice;
    double best, bound; /* weights; infinite if there is no plan yet, and if there can be none */
    struct ncm_error reason;
    /* Hears of every change; may be NULL. */
    void (*on_change)(void *context, const struct ncm_findings *findings);
    void *context;
};

/* Starts with no choice and no deadline. The caller frees `choice.hops`. */
void ncm_findings_init(struct ncm_findings *findings, const struct ncm_problem *problem,
                       enum ncm_scheme scheme);

/* Returns whether a choice makes a plan of the findings' scheme, and copies it if the cheapest. */
bool ncm_findings_offer(struct ncm_findings *findings, const struct ncm_choice *choice);

/* Notes that no plan cheaper than the best one weighs less than this. */
void ncm_findings_bound(struct ncm_findings *findings, double weight);

void ncm_findings_begin(struct ncm_findings *findings, enum ncm_method method);
void ncm_findings_explain(struct ncm_findings *findings, const char *reason);

static inline bool ncm_findings_proven(const struct ncm_findings *findings)
{
    return findings->bound >= findings->best;
}
