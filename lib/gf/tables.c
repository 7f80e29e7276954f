/* The compiler works the tables out, so they are constant and nothing has to initialise them. */
#include "gf/kernel.h"

#define SIXTEEN(each, h)                                                                           \
    each(h##0) each(h##1) each(h##2) each(h##3) each(h##4) each(h##5) each(h##6) each(h##7)        \
        each(h##8) each(h##9) each(h##a) each(h##b) each(h##c) each(h##d) each(h##e) each(h##f)
#define EVERY_BYTE(each)                                                                           \
    SIXTEEN(each, 0x0)                                                                             \
    SIXTEEN(each, 0x1)                                                                             \
    SIXTEEN(each, 0x2)                                                                             \
    SIXTEEN(each, 0x3)                                                                             \
    SIXTEEN(each, 0x4)                                                                             \
    SIXTEEN(each, 0x5)                                                                             \
    SIXTEEN(each, 0x6)                                                                             \
    SIXTEEN(each, 0x7)                                                                             \
    SIXTEEN(each, 0x8)                                                                             \
    SIXTEEN(each, 0x9)                                                                             \
    SIXTEEN(each, 0xa)                                                                             \
    SIXTEEN(each, 0xb)                                                                             \
    SIXTEEN(each, 0xc)                                                                             \
    SIXTEEN(each, 0xd)                                                                             \
    SIXTEEN(each, 0xe)                                                                             \
    SIXTEEN(each, 0xf)

/* Xk_c is c * x^k. Any other multiple of c is a sum of these. */
#define TIMES_X(a) ((a) << 1 ^ ((a) >> 7) * 0x11D)
#define POWERS(c)                                                                                  \
    X0_##c = (c), X1_##c = TIMES_X(X0_##c), X2_##c = TIMES_X(X1_##c), X3_##c = TIMES_X(X2_##c),    \
    X4_##c = TIMES_X(X3_##c), X5_##c = TIMES_X(X4_##c), X6_##c = TIMES_X(X5_##c),                  \
    X7_##c = TIMES_X(X6_##c),

enum {
    EVERY_BYTE(POWERS)
};

#define SUMS2(base, p, q) (base), (base) ^ (p), (base) ^ (q), (base) ^ (p) ^ (q)
#define SUMS4(p, q, r, s) SUMS2(0, p, q), SUMS2(r, p, q), SUMS2(s, p, q), SUMS2((r) ^ (s), p, q)
#define NIBBLES(c)                                                                                 \
    {{SUMS4(X0_##c, X1_##c, X2_##c, X3_##c)}, {SUMS4(X4_##c, X5_##c, X6_##c, X7_##c)}},

_Alignas(32) const uint8_t ncm_gf_nibbles[256][2][16] = {EVERY_BYTE(NIBBLES)};

/* Column k of a matrix holds c * x^k, with its bit i in byte 7 - i. */
#define COLUMN(a, k)                                                                               \
    ((((a)*UINT64_C(0x8040201008040201)) >> 7 & UINT64_C(0x0101010101010101)) << (k))
#define MATRIX(c)                                                                                  \
    COLUMN(X0_##c, 0) | COLUMN(X1_##c, 1) | COLUMN(X2_##c, 2) | COLUMN(X3_##c, 3) |                \
        COLUMN(X4_##c, 4) | COLUMN(X5_##c, 5) | COLUMN(X6_##c, 6) | COLUMN(X7_##c, 7),

const uint64_t ncm_gf_matrices[256] = {EVERY_BYTE(MATRIX)};
