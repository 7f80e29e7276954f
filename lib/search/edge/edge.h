/*
 * The paper's Algorithm 5. Each edge's variable (f, x) lives at its tail. In one iteration the
 * tail sends the value to the head, and the head answers whether its clauses hold. Waiting for
 * those two keeps neighbours in lock step, so a whole batch runs without the root.
 */
#pragma once

#include "search/state.h"

extern const struct ncm_step ncm_step_domain, ncm_step_iterate;

/* The incoming edge whose f holds the pair, or NCM_NO_EDGE. */
unsigned ncm_edge_cfl_inlet(const struct ncm_search *search, uint32_t pair);
void ncm_edge_cfl_destroy(struct ncm_edge_cfl *edge);
