/*
 * The root's part of `guided`. A sweep prices and lays some paths for every candidate at once, and
 * measures the results. Candidates are shared out among a few chains. Each chain has an accepted
 * plan, from which its candidates start their rounds, and which their results replace as in
 * simulated annealing.
 */
#pragma once

#include "search/root_state.h"

extern const struct ncm_strategy ncm_guided_strategy;
