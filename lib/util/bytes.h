/* Little-endian integers at any alignment, as they are on the wire. */
#pragma once

#include <stdint.h>

static inline uint16_t ncm_get16(const uint8_t *at)
{
    return (uint16_t)(at[0] | at[1] << 8);
}

static inline uint32_t ncm_get32(const uint8_t *at)
{
    return ncm_get16(at) | (uint32_t)ncm_get16(at + 2) << 16;
}

static inline uint64_t ncm_get64(const uint8_t *at)
{
    return ncm_get32(at) | (uint64_t)ncm_get32(at + 4) << 32;
}

static inline void ncm_put16(uint8_t *at, uint16_t value)
{
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
}

static inline void ncm_put32(uint8_t *at, uint32_t value)
{
    ncm_put16(at, (uint16_t)value);
    ncm_put16(at + 2, (uint16_t)(value >> 16));
}

static inline void ncm_put64(uint8_t *at, uint64_t value)
{
    ncm_put32(at, (uint32_t)value);
    ncm_put32(at + 4, (uint32_t)(value >> 32));
}
