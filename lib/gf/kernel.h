/* The kernels behind gf.h. Every operation on buffers is a dot product, so each has only that. */
#pragma once

#include "util/base.h"

/* As ncm_gf_dot(), for a length of at least the kernel's width. */
typedef void ncm_gf_dot_fn(uint8_t *to, const uint8_t *const *from, const uint8_t *c, size_t count,
                           size_t length);

ncm_gf_dot_fn ncm_gf_dot_scalar, ncm_gf_dot_ssse3, ncm_gf_dot_avx2, ncm_gf_dot_avx512,
    ncm_gf_dot_gfni_avx2, ncm_gf_dot_gfni_avx512, ncm_gf_dot_neon;

struct ncm_gf_kernel {
    const char *name;
    ncm_gf_dot_fn *dot;
    size_t width;   /* of a vector, in bytes */
    unsigned needs; /* processor features */
};

/* The kernels that this processor can run, fastest first and scalar last; then NULL. */
const struct ncm_gf_kernel *ncm_gf_kernel(unsigned index);

/* [c][0][n] is c * n, and [c][1][n] is c * (n << 4). */
extern const uint8_t ncm_gf_nibbles[256][2][16];

/* Multiplication by c as a matrix of bits, laid out for GF2P8AFFINEQB. */
extern const uint64_t ncm_gf_matrices[256];
