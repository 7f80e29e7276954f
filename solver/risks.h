/*
 * What a single failure does to a protected terminal. A risk is a node, or a link with both its
 * directions and all its lanes. lib/model/plan_risks.h states the rules, 5 to 7.
 */
#pragma once

#include "choice.h"

/* Marks the edges that the spare of a flow may not take, given the paths that are chosen. */
void ncm_bar_spare(const struct ncm_problem *problem, const struct ncm_choice *choice,
                   unsigned terminal, unsigned flow, bool *barred);

/* A cut that, once a risk has failed, has fewer lanes than a terminal demands units across it. */
struct ncm_weak_cut {
    unsigned risk;
    ncm_flowset flows;  /* the protected demands whose sources live, and lie before the cut */
    const bool *across; /* by arc: it crosses the cut, and outlasts the failure */
    double lanes;       /* of those arcs */
};

/*
 * After any one failure, a terminal has a path left for each protected flow whose source lives, and
 * those share no lane: a maximum flow. This tries that for each risk, links first, with `lanes` on
 * each arc, and reports a cut wherever it falls short, for as long as `found` returns true.
 */
void ncm_find_weak_cuts(const struct ncm_problem *problem, unsigned terminal, const double *lanes,
                        bool (*found)(void *context, const struct ncm_weak_cut *cut),
                        void *context);

/* Whether one link or node rules out the terminal's protection by itself. If so, says which. */
bool ncm_find_fatal_risk(const struct ncm_problem *problem, unsigned terminal,
                         struct ncm_error *why);
