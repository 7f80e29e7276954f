/* Checks a GF(2^8) kernel. gf_check.c needs only the C library, so that it cross-compiles. */
#pragma once

#include "gf/kernel.h"

enum {
    GF_CHECK_MAX_COUNT = 33,
    GF_CHECK_MAX_LENGTH = 9000,
};

/*
 * Runs seeded dot products through `dot`: every length from `width` up to several blocks and a
 * few symbol sizes, at every alignment of the output, with every coefficient, in place and not.
 * Returns a digest of the outputs and the bytes around them. Implementations that are right
 * give the same digest for the same `width`.
 */
uint64_t gf_check_digest(ncm_gf_dot_fn *dot, size_t width);

/* The reference: ISA-L, within the limits above. */
ncm_gf_dot_fn gf_isal_dot;
