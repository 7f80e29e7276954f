/*
 * In the paper an edge learns only that some clause at one of its ends has failed, and recovers
 * toward all its values alike. Most of those break paths that were whole, so one fault breeds more.
 *
 * In a focused restart it reads which pairs are out of balance at its two ends. It has no part in a
 * fault of a pair that it cannot carry. Otherwise it recovers toward the values that would leave
 * the fewest faults, if nothing else changed.
 */
#pragma once

#include "search/edge/clauses.h"

/* One variable, and the verdicts at its ends. */
struct ncm_edge_view {
    const struct ncm_domain *domain;
    unsigned value;
    const struct ncm_clauses *clauses; /* of its tail */
    const struct ncm_verdict *tail, *head;
};

/* Whether some failed clause (25) is about a pair that the edge could carry. */
bool ncm_focus_concerns(const struct ncm_edge_view *view);

/* Fills in a weight for each value. */
void ncm_focus_weigh(const struct ncm_edge_view *view, double *weights);
