/* Each node learns which flows can reach it, and which terminals each neighbour can reach. */
#pragma once

#include "search/state.h"

extern const struct ncm_step ncm_step_reach;

/* Whether a path of the pair could leave by this adjacency. */
bool ncm_reach_leads(const struct ncm_search *search, unsigned adj, unsigned pair);
