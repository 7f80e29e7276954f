#include "util/rng.h"

#include <string.h>

uint64_t ncm_rng_next(struct ncm_rng *rng)
{
    uint64_t bits = rng->state += UINT64_C(0x9e3779b97f4a7c15);

    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

uint32_t ncm_rng_below(struct ncm_rng *rng, uint32_t bound)
{
    return (uint32_t)((ncm_rng_next(rng) >> 32) * bound >> 32);
}

double ncm_rng_unit(struct ncm_rng *rng)
{
    return (double)(ncm_rng_next(rng) >> 11) * 0x1p-53;
}

bool ncm_rng_chance(struct ncm_rng *rng, double probability)
{
    return ncm_rng_unit(rng) < probability;
}

void ncm_rng_fill(struct ncm_rng *rng, void *bytes, size_t length)
{
    for (size_t at = 0; at < length; at += sizeof(uint64_t)) {
        uint64_t bits = ncm_rng_next(rng);

        memcpy((uint8_t *)bytes + at, &bits, NCM_MIN(sizeof bits, length - at));
    }
}
