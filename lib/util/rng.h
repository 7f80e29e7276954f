/* Seeded randomness (SplitMix64) for searches, coefficients and jitter. Never for keys. */
#pragma once

#include "util/base.h"

struct ncm_rng {
    uint64_t state; /* any value is a good seed */
};

uint64_t ncm_rng_next(struct ncm_rng *rng);
/* Uniform on 0 .. bound - 1. */
uint32_t ncm_rng_below(struct ncm_rng *rng, uint32_t bound);
/* Uniform on [0, 1). */
double ncm_rng_unit(struct ncm_rng *rng);
bool ncm_rng_chance(struct ncm_rng *rng, double probability);
void ncm_rng_fill(struct ncm_rng *rng, void *bytes, size_t length);
