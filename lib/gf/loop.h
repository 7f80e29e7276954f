/* The loop that all vector kernels share. */
#pragma once

#include "gf/kernel.h"

#include <string.h>

/* Sums `n` vectors from byte `at` on, in registers, fetching each coefficient's table once. */
#define NCM_GF_SUM(vector, times, sum, n, at)                                                      \
    for (size_t i = 0; i < count; i++) {                                                           \
        _Pragma("GCC unroll 4") for (size_t k = 0; k < (n); k++)                                   \
        {                                                                                          \
            vector in;                                                                             \
            memcpy(&in, from[i] + (at) + k * sizeof in, sizeof in);                                \
            (sum)[k] ^= times(in, c[i]);                                                           \
        }                                                                                          \
    }

/*
 * The body of an ncm_gf_dot_fn, given `vector times(vector, uint8_t)`. A ragged end is one more
 * vector that overlaps the one before. It is summed first, because `to` may be an input.
 */
#define NCM_GF_DOT(vector, times)                                                                  \
    const size_t width = sizeof(vector);                                                           \
    vector end[1] = {{0}};                                                                         \
    size_t at = 0;                                                                                 \
                                                                                                   \
    if (length % width)                                                                            \
        NCM_GF_SUM(vector, times, end, 1, length - width)                                          \
    for (; at + 4 * width <= length; at += 4 * width) {                                            \
        vector sum[4] = {{0}};                                                                     \
        NCM_GF_SUM(vector, times, sum, 4, at)                                                      \
        _Pragma("GCC unroll 4") for (size_t k = 0; k < 4; k++)                                     \
            memcpy(to + at + k * width, &sum[k], width);                                           \
    }                                                                                              \
    for (; at + width <= length; at += width) {                                                    \
        vector sum[1] = {{0}};                                                                     \
        NCM_GF_SUM(vector, times, sum, 1, at)                                                      \
        memcpy(to + at, sum, width);                                                               \
    }                                                                                              \
    if (length % width)                                                                            \
    memcpy(to + length - width, end, width)
