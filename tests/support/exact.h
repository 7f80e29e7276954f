/* The exact solver in the test's own process, where the sanitizers see all of it. */
#pragma once

#include "solver/methods.h"
#include "support/random_network.h"

typedef void exact_method(struct ncm_findings *findings);

exact_method exact_auto, exact_by_paths, exact_by_programmes, exact_by_turns;
exact_method exact_by_one_layer_then_paths;

/*
 * The optimum's cost, infinite if there is no plan. Fails the test unless the method ends in a
 * proof and a valid plan. `plan` may be NULL; otherwise the caller frees it.
 */
double exact_optimum(const struct random_network *made, enum ncm_scheme scheme,
                     exact_method *method, struct ncm_plan *plan);

/* Whether a cost is at most another, up to the rounding of their sums. */
bool exact_at_most(double cost, double other);

/* Fails the test unless the method finds this optimum. */
void exact_expect_cost(const struct random_network *made, enum ncm_scheme scheme,
                       exact_method *method, double expected);
