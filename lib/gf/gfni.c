/* x86 kernels that multiply with GFNI's affine instruction, which serves any polynomial. */
#include "gf/loop.h"

#ifdef __x86_64__
#include <immintrin.h>

#define GFNI_AVX2 __attribute__((target("gfni,avx2")))
#define GFNI_AVX512 __attribute__((target("gfni,avx512bw")))

GFNI_AVX2 static inline __m256i times256(__m256i in, uint8_t c)
{
    return _mm256_gf2p8affine_epi64_epi8(in, _mm256_set1_epi64x((long long)ncm_gf_matrices[c]), 0);
}

GFNI_AVX512 static inline __m512i times512(__m512i in, uint8_t c)
{
    return _mm512_gf2p8affine_epi64_epi8(in, _mm512_set1_epi64((long long)ncm_gf_matrices[c]), 0);
}

GFNI_AVX2 void ncm_gf_dot_gfni_avx2(uint8_t *to, const uint8_t *const *from, const uint8_t *c,
                                    size_t count, size_t length)
{
    NCM_GF_DOT(__m256i, times256);
}

GFNI_AVX512 void ncm_gf_dot_gfni_avx512(uint8_t *to, const uint8_t *const *from, const uint8_t *c,
                                        size_t count, size_t length)
{
    NCM_GF_DOT(__m512i, times512);
}
#endif
