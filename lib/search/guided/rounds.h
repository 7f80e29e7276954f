/*
 * The root's part of `guided`. A sweep prices and lays paths for some unrouted pairs, measures
 * the result, and lets some unsatisfied paths go. A round is the sweeps from one plan to the
 * next: it starts by disturbing the accepted plan, and its result is accepted as in annealing.
 */
#pragma once

#include "search/root_state.h"

extern const struct ncm_strategy ncm_guided_strategy;
