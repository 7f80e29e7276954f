/* The 64-bit Arm kernel, which looks the product of each nibble up in a register. */
#include "gf/loop.h"

#ifdef __aarch64__
#include <arm_neon.h>

static inline uint8x16_t times(uint8x16_t in, uint8_t c)
{
    return vqtbl1q_u8(vld1q_u8(ncm_gf_nibbles[c][0]), in & vdupq_n_u8(15)) ^
           vqtbl1q_u8(vld1q_u8(ncm_gf_nibbles[c][1]), vshrq_n_u8(in, 4));
}

void ncm_gf_dot_neon(uint8_t *to, const uint8_t *const *from, const uint8_t *c, size_t count,
                     size_t length)
{
    NCM_GF_DOT(uint8x16_t, times);
}
#endif
