/* Each node learns which flows can reach it, and which terminals each neighbour leads on to. */
#pragma once

#include "search/state.h"

extern const struct ncm_step ncm_step_reach;

void ncm_reach_init(struct ncm_reach *reach, unsigned n_adjacent);
void ncm_reach_free(struct ncm_reach *reach);

/* Whether a path of the pair could leave by this adjacency. */
static inline bool ncm_reach_leads(const struct ncm_search *search, unsigned adj, uint32_t pair)
{
    unsigned terminal = ncm_pair_terminal(pair), flow = ncm_pair_flow(pair);

    return terminal != search->site->terminal &&
           ncm_bits_has(&search->reach.terminals.heard[adj], terminal) &&
           ncm_bits_has(&search->reach.flows.all, flow) &&
           !ncm_flows_has(search->site->adjacent[adj].sourced, flow);
}
