/* x86 kernels that look the product of each nibble up with a byte shuffle. */
#include "gf/loop.h"

#ifdef __x86_64__
#include <immintrin.h>

#define SSSE3 __attribute__((target("ssse3")))
#define AVX2 __attribute__((target("avx2")))
#define AVX512 __attribute__((target("avx512bw")))

static inline __m128i table(uint8_t c, unsigned nibble)
{
    return _mm_load_si128((const __m128i *)ncm_gf_nibbles[c][nibble]);
}

SSSE3 static inline __m128i times128(__m128i in, uint8_t c)
{
    __m128i mask = _mm_set1_epi8(15);

    return _mm_shuffle_epi8(table(c, 0), in & mask) ^
           _mm_shuffle_epi8(table(c, 1), _mm_srli_epi16(in, 4) & mask);
}

AVX2 static inline __m256i times256(__m256i in, uint8_t c)
{
    __m256i mask = _mm256_set1_epi8(15);

    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(table(c, 0)), in & mask) ^
           _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(table(c, 1)),
                               _mm256_srli_epi16(in, 4) & mask);
}

AVX512 static inline __m512i times512(__m512i in, uint8_t c)
{
    __m512i mask = _mm512_set1_epi8(15);

    return _mm512_shuffle_epi8(_mm512_broadcast_i32x4(table(c, 0)), in & mask) ^
           _mm512_shuffle_epi8(_mm512_broadcast_i32x4(table(c, 1)),
                               _mm512_srli_epi16(in, 4) & mask);
}

SSSE3 void ncm_gf_dot_ssse3(uint8_t *to, const uint8_t *const *from, const uint8_t *c, size_t count,
                            size_t length)
{
    NCM_GF_DOT(__m128i, times128);
}

AVX2 void ncm_gf_dot_avx2(uint8_t *to, const uint8_t *const *from, const uint8_t *c, size_t count,
                          size_t length)
{
    NCM_GF_DOT(__m256i, times256);
}

AVX512 void ncm_gf_dot_avx512(uint8_t *to, const uint8_t *const *from, const uint8_t *c,
                              size_t count, size_t length)
{
    NCM_GF_DOT(__m512i, times512);
}

#endif
