/* Arithmetic in GF(2^8) with the polynomial 0x11D. Buffers may have any length and alignment. */
#pragma once

#include "util/base.h"

uint8_t ncm_gf_mul(uint8_t a, uint8_t b);

/* The inverse of a value other than 0. */
uint8_t ncm_gf_inv(uint8_t a);

/* to = c * from. The buffers are the same or do not overlap. */
void ncm_gf_scale(uint8_t *to, const uint8_t *from, uint8_t c, size_t length);

/* to += c * from */
void ncm_gf_mul_add(uint8_t *to, const uint8_t *from, uint8_t c, size_t length);

/* to = the sum of c[i] * from[i]. Each input is the same buffer as `to` or does not overlap it. */
void ncm_gf_dot(uint8_t *to, const uint8_t *const *from, const uint8_t *c, size_t count,
                size_t length);

/* The rank of a row-major matrix, which is overwritten. */
unsigned ncm_gf_rank(uint8_t *matrix, unsigned rows, unsigned columns);

/* The name of the vector kernel that this processor runs. */
const char *ncm_gf_kernel_name(void);
