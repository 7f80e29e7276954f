/*
 * A detour is what an edge adds to a pair's shortest path. Each tail finds those of its own edges
 * from three distance vectors: from each source, to each terminal, and each shortest path's length,
 * which its terminal passes back upstream.
 */
#pragma once

#include "search/state.h"

extern const struct ncm_step ncm_step_detour;

/* Of the edges toward a neighbour, in mean costs. Infinite if they lead nowhere. */
double ncm_detour(const struct ncm_search *search, unsigned adj, uint32_t pair);
void ncm_detours_destroy(struct ncm_detours *detours);
