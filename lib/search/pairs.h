/*
 * A pair is a terminal and a unit flow: what one path serves. It is one number, so a set of pairs
 * is a struct ncm_set, in which the pairs of one flow stand together.
 *
 * A protected demand has a second pair for each unit: its spare. Spares follow all working pairs.
 */
#pragma once

#include "model/settings.h"
#include "util/set.h"

#define NCM_FIRST_SPARE (UINT32_C(1) << 20)
#define NCM_NO_PAIR (2 * NCM_FIRST_SPARE)

_Static_assert(NCM_MAX_FLOWS == NCM_FIRST_SPARE / NCM_MAX_TERMINALS, "every pair has a number");

/* The working pair. */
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
    return pair / NCM_MAX_TERMINALS % NCM_MAX_FLOWS;
}

static inline bool ncm_pair_is_spare(uint32_t pair)
{
    return pair & NCM_FIRST_SPARE;
}

/* The spare of a working pair, and the other way round. */
static inline uint32_t ncm_pair_twin(uint32_t pair)
{
    return pair ^ NCM_FIRST_SPARE;
}

/* The same for all working pairs of one flow, and for all its spares; also for items of those. */
static inline uint32_t ncm_pair_group(uint32_t pair)
{
    return pair / NCM_MAX_TERMINALS;
}

/* The working pairs of a set. The result borrows its memory. */
static inline struct ncm_set ncm_pairs_working(const struct ncm_set *pairs)
{
    return (struct ncm_set){.at = pairs->at, .n = ncm_set_place(pairs, NCM_FIRST_SPARE)};
}

static inline unsigned ncm_pairs_count_spares(const struct ncm_set *pairs)
{
    return pairs->n - ncm_pairs_working(pairs).n;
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
