/* The paper's Algorithms 4 and 6: run CFL until it is satisfied, note the cost, and start anew. */
#pragma once

#include "search/root_state.h"

extern const struct ncm_strategy ncm_restarts_strategy;
