/* A pair is a terminal and a unit flow: what one path serves. */
#pragma once

#include "model/settings.h"
#include "util/rng.h"

#define NCM_MAX_PAIRS (NCM_MAX_TERMINALS * NCM_MAX_FLOWS)

static inline unsigned ncm_pair(unsigned terminal, unsigned flow)
{
    return terminal * NCM_MAX_FLOWS + flow;
}

static inline unsigned ncm_pair_terminal(unsigned pair)
{
    return pair / NCM_MAX_FLOWS;
}

static inline unsigned ncm_pair_flow(unsigned pair)
{
    return pair % NCM_MAX_FLOWS;
}

/* A set of pairs. A zeroed struct is empty. */
struct ncm_pairs {
    unsigned n; /* terminals from this one on have no flows */
    ncm_flowset of[NCM_MAX_TERMINALS];
};

static inline bool ncm_pairs_has(const struct ncm_pairs *set, unsigned pair)
{
    return ncm_flows_has(set->of[ncm_pair_terminal(pair)], ncm_pair_flow(pair));
}

void ncm_pairs_add_flows(struct ncm_pairs *set, unsigned terminal, ncm_flowset flows);
void ncm_pairs_add(struct ncm_pairs *set, unsigned pair);

void ncm_pairs_unite(struct ncm_pairs *set, const struct ncm_pairs *other);
void ncm_pairs_intersect(struct ncm_pairs *set, const struct ncm_pairs *other);
void ncm_pairs_subtract(struct ncm_pairs *set, const struct ncm_pairs *other);

unsigned ncm_pairs_count(const struct ncm_pairs *set);

/* Whether every pair of `part` is in `set`. */
bool ncm_pairs_cover(const struct ncm_pairs *set, const struct ncm_pairs *part);

/* The lowest pair from `pair` on, or NCM_MAX_PAIRS. */
unsigned ncm_pairs_next(const struct ncm_pairs *set, unsigned pair);

/* NOLINTBEGIN(bugprone-macro-parentheses): `pair` is the name of a new variable. */
#define NCM_EACH_PAIR(pair, set)                                                                   \
    for (unsigned pair = ncm_pairs_next(set, 0); (pair) < NCM_MAX_PAIRS;                           \
         (pair) = ncm_pairs_next(set, (pair) + 1))
/* NOLINTEND(bugprone-macro-parentheses) */

/* One pair, uniformly, of a set that is not empty. */
unsigned ncm_pairs_pick(const struct ncm_pairs *set, struct ncm_rng *rng);

/* Each pair with the given probability. */
struct ncm_pairs ncm_pairs_thin(const struct ncm_pairs *set, double probability,
                                struct ncm_rng *rng);
