/*
 * The guided draw. For the pairs that join, labels run downstream from their source as in
 * Bellman-Ford: the price so far, and the flows that the path would carry. Prices are noisy, so
 * the cheapest path is a random draw that leans toward low cost and away from clashes.
 */
#pragma once

#include "search/state.h"

extern const struct ncm_step ncm_step_price;

/* The edge by which a candidate's pair comes in if it leaves by `out`, or NCM_NO_EDGE. */
unsigned ncm_prices_inlet(const struct ncm_search *search, unsigned candidate, uint32_t pair,
                          unsigned out);
void ncm_prices_destroy(struct ncm_prices *prices);
