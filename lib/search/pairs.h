/*
 * A pair is a terminal and a unit flow: what one path serves. It is one number, so a set of pairs
 * is a struct ncm_set, in which the pairs of one flow stand together.
 */
#pragma once

#include "model/settings.h"
#include "util/set.h"

#define NCM_PAIR_BITS 20
#define NCM_NO_PAIR (UINT32_C(1) << NCM_PAIR_BITS)

_Static_assert(NCM_MAX_FLOWS <= NCM_NO_PAIR / NCM_MAX_TERMINALS, "every pair has a number");

static inline uint32_t ncm_pair(unsigned terminal, unsigned flow)
{
    return flow * NCM_MAX_TERMINALS + terminal;
}

static inline unsigned ncm_pair_terminal(uint32_t pair)
{
    return pair % NCM_MAX_TERMINALS;
}

static inline unsigned ncm_pair_flow(uint32_t pair)
{
    return pair / NCM_MAX_TERMINALS;
}

/*
 * A sketch is a set of flows folded into one word, for what runs too often to read a flow set. It
 * is exact in a network of up to NCM_SKETCH_FLOWS. In a larger one a bit stands for several flows.
 */
#define NCM_SKETCH_FLOWS 64

static inline uint64_t ncm_sketch(unsigned flow)
{
    return UINT64_C(1) << flow % NCM_SKETCH_FLOWS;
}
