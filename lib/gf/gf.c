#include "gf/gf.h"

#include "gf/kernel.h"

#include <assert.h>

enum {
    SSSE3 = 1,
    AVX2 = 2,
    AVX512 = 4,
    GFNI = 8,
};

static const struct ncm_gf_kernel kernels[] = {
#if defined(__x86_64__)
    {"gfni-avx512", ncm_gf_dot_gfni_avx512, 64, GFNI | AVX512},
    {"gfni-avx2", ncm_gf_dot_gfni_avx2, 32, GFNI | AVX2},
    {"avx512", ncm_gf_dot_avx512, 64, AVX512},
    {"avx2", ncm_gf_dot_avx2, 32, AVX2},
    {"ssse3", ncm_gf_dot_ssse3, 16, SSSE3},
#elif defined(__aarch64__)
    {"neon", ncm_gf_dot_neon, 16, 0},
#endif
    {"scalar", ncm_gf_dot_scalar, 0, 0},
};

/* The compiler's runtime has read CPUID already, so this is cheap enough for every call. */
static unsigned features(void)
{
#ifdef __x86_64__
    return (__builtin_cpu_supports("ssse3") ? SSSE3 : 0U) |
           (__builtin_cpu_supports("avx2") ? AVX2 : 0U) |
           (__builtin_cpu_supports("avx512bw") ? AVX512 : 0U) |
           (__builtin_cpu_supports("gfni") ? GFNI : 0U);
#else
    return 0;
#endif
}

const struct ncm_gf_kernel *ncm_gf_kernel(unsigned index)
{
    for (size_t i = 0; i < NCM_COUNT(kernels); i++)
        if (!(kernels[i].needs & ~features()) && index-- == 0)
            return &kernels[i];
    return NULL;
}

const char *ncm_gf_kernel_name(void)
{
    return ncm_gf_kernel(0)->name;
}

uint8_t ncm_gf_mul(uint8_t a, uint8_t b)
{
    return ncm_gf_nibbles[a][0][b & 15] ^ ncm_gf_nibbles[a][1][b >> 4];
}

uint8_t ncm_gf_inv(uint8_t a)
{
    uint8_t inverse = 1;

    assert(a != 0);
    /* a^255 = 1, and 254 = 2 + 4 + ... + 128. */
    for (unsigned i = 1; i < 8; i++) {
        a = ncm_gf_mul(a, a);
        inverse = ncm_gf_mul(inverse, a);
    }
    return inverse;
}

void ncm_gf_dot_scalar(uint8_t *to, const uint8_t *const *from, const uint8_t *c, size_t count,
                       size_t length)
{
    for (size_t at = 0; at < length; at++) {
        uint8_t sum = 0;

        for (size_t i = 0; i < count; i++)
            sum ^= ncm_gf_mul(c[i], from[i][at]);
        to[at] = sum;
    }
}

void ncm_gf_dot(uint8_t *to, const uint8_t *const *from, const uint8_t *c, size_t count,
                size_t length)
{
    const struct ncm_gf_kernel *kernel = kernels;
    unsigned missing = ~features();

    while (kernel->needs & missing || kernel->width > length)
        kernel++;
    kernel->dot(to, from, c, count, length);
}

void ncm_gf_scale(uint8_t *to, const uint8_t *from, uint8_t c, size_t length)
{
    ncm_gf_dot(to, &from, &c, 1, length);
}

void ncm_gf_mul_add(uint8_t *to, const uint8_t *from, uint8_t c, size_t length)
{
    ncm_gf_dot(to, (const uint8_t *[]){to, from}, (uint8_t[]){1, c}, 2, length);
}

unsigned ncm_gf_rank(uint8_t *matrix, unsigned rows, unsigned columns)
{
    unsigned rank = 0;

    for (unsigned r = 0; r < rows; r++) {
        uint8_t *row = matrix + (size_t)r * columns;
        unsigned pivot = 0;

        while (pivot < columns && !row[pivot])
            pivot++;
        if (pivot == columns)
            continue;
        rank++;
        ncm_gf_scale(row, row, ncm_gf_inv(row[pivot]), columns);
        for (unsigned below = r + 1; below < rows; below++) {
            uint8_t *other = matrix + (size_t)below * columns;

            ncm_gf_mul_add(other, row, other[pivot], columns);
        }
    }
    return rank;
}
