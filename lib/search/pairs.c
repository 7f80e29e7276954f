#include "search/pairs.h"

void ncm_pairs_add_flows(struct ncm_pairs *set, unsigned terminal, ncm_flowset flows)
{
    ncm_flows_unite(&set->of[terminal], flows);
    if (ncm_flows_any(flows))
        set->n = NCM_MAX(set->n, terminal + 1);
}

void ncm_pairs_add(struct ncm_pairs *set, unsigned pair)
{
    ncm_pairs_add_flows(set, ncm_pair_terminal(pair), ncm_flows_one(ncm_pair_flow(pair)));
}

void ncm_pairs_unite(struct ncm_pairs *set, const struct ncm_pairs *other)
{
    for (unsigned t = 0; t < other->n; t++)
        ncm_pairs_add_flows(set, t, other->of[t]);
}

void ncm_pairs_intersect(struct ncm_pairs *set, const struct ncm_pairs *other)
{
    for (unsigned t = 0; t < set->n; t++)
        ncm_flows_intersect(&set->of[t], other->of[t]);
}

void ncm_pairs_subtract(struct ncm_pairs *set, const struct ncm_pairs *other)
{
    for (unsigned t = 0; t < set->n; t++)
        ncm_flows_subtract(&set->of[t], other->of[t]);
}

unsigned ncm_pairs_count(const struct ncm_pairs *set)
{
    unsigned count = 0;

    for (unsigned t = 0; t < set->n; t++)
        count += ncm_flows_count(set->of[t]);
    return count;
}

bool ncm_pairs_cover(const struct ncm_pairs *set, const struct ncm_pairs *part)
{
    for (unsigned t = 0; t < part->n; t++)
        if (!ncm_flows_within(part->of[t], set->of[t]))
            return false;
    return true;
}

unsigned ncm_pairs_next(const struct ncm_pairs *set, unsigned pair)
{
    ncm_flowset passed = ncm_flows_range(0, ncm_pair_flow(pair));

    for (unsigned t = ncm_pair_terminal(pair); t < set->n; t++, passed = NCM_NO_FLOWS)
        if (!ncm_flows_within(set->of[t], passed))
            return ncm_pair(t, ncm_flows_first(ncm_flows_minus(set->of[t], passed)));
    return NCM_MAX_PAIRS;
}

unsigned ncm_pairs_pick(const struct ncm_pairs *set, struct ncm_rng *rng)
{
    unsigned pair = ncm_pairs_next(set, 0);

    for (unsigned skip = ncm_rng_below(rng, ncm_pairs_count(set)); skip > 0; skip--)
        pair = ncm_pairs_next(set, pair + 1);
    return pair;
}

struct ncm_pairs ncm_pairs_thin(const struct ncm_pairs *set, double probability,
                                struct ncm_rng *rng)
{
    struct ncm_pairs kept = {0};

    NCM_EACH_PAIR (pair, set)
        if (ncm_rng_chance(rng, probability))
            ncm_pairs_add(&kept, pair);
    return kept;
}
