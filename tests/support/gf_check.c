#include "support/gf_check.h"

#include "util/bytes.h"
#include "util/rng.h"

#include <string.h>

enum {
    ALIGNMENTS = 64,
    /* Two unrolled blocks of the widest kernel, a single vector, and every ragged end. */
    SWEPT_LENGTH = 10 * 64,
    ROOM = GF_CHECK_MAX_LENGTH + 4 * ALIGNMENTS,
};

struct check {
    _Alignas(ALIGNMENTS) uint8_t in[2 * ROOM];
    _Alignas(ALIGNMENTS) uint8_t out[ROOM];
    ncm_gf_dot_fn *dot;
    struct ncm_rng rng;
    uint64_t digest;
};

static void run_case(struct check *check, size_t count, size_t length, size_t alignment)
{
    size_t touched = length + 3 * (size_t)ALIGNMENTS;
    uint8_t *to = check->out + ALIGNMENTS + alignment;
    const uint8_t *from[GF_CHECK_MAX_COUNT];
    uint8_t c[GF_CHECK_MAX_COUNT];

    memcpy(check->out, check->in, touched);
    for (size_t i = 0; i < count; i++) {
        from[i] = check->in + ncm_rng_below(&check->rng, ROOM);
        c[i] = (uint8_t)ncm_rng_next(&check->rng);
    }
    if (count && ncm_rng_below(&check->rng, 2))
        from[ncm_rng_below(&check->rng, (uint32_t)count)] = to;
    check->dot(to, from, c, count, length);
    for (size_t at = 0; at + 8 <= touched; at += 8) {
        check->digest = (check->digest ^ ncm_get64(check->out + at)) * UINT64_C(0x9E3779B97F4A7C15);
        check->digest ^= check->digest >> 32;
    }
}

uint64_t gf_check_digest(ncm_gf_dot_fn *dot, size_t width)
{
    static const size_t symbols[] = {1280, 1399, GF_CHECK_MAX_LENGTH};
    struct check check = {.dot = dot, .rng = {1}};

    ncm_rng_fill(&check.rng, check.in, sizeof check.in);
    for (size_t length = width; length <= SWEPT_LENGTH; length++)
        for (size_t alignment = 0; alignment < ALIGNMENTS; alignment++)
            run_case(&check, 1 + ncm_rng_below(&check.rng, 2), length, alignment);
    for (size_t i = 0; i < NCM_COUNT(symbols); i++)
        for (size_t count = 0; count <= GF_CHECK_MAX_COUNT; count++)
            run_case(&check, count, symbols[i], count);
    return check.digest;
}
