/* Each node learns which flows can reach it, and which terminals each neighbour can reach. */
#pragma once

#include "search/state.h"

extern const struct ncm_step ncm_step_reach;

/* Whether a path of the pair could leave by this adjacency. */
static inline bool ncm_reach_leads(const struct ncm_search *search, unsigned adj, uint32_t pair)
{
    unsigned terminal = ncm_pair_terminal(pair), flow = ncm_pair_flow(pair);

    return terminal != search->site->terminal &&
           ncm_bits_has(&search->reach.adjacent[adj], terminal) &&
           ncm_bits_has(&search->reach.flows, flow) &&
           !ncm_flows_has(search->site->adjacent[adj].sourced, flow);
}
