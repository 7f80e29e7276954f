#include "support/gf_check.h"

#include <isa-l/erasure_code.h>
#include <string.h>

void gf_isal_dot(uint8_t *to, const uint8_t *const *from, const uint8_t *c, size_t count,
                 size_t length)
{
    uint8_t tables[GF_CHECK_MAX_COUNT * 32], sum[GF_CHECK_MAX_LENGTH], *sums = sum;

    memset(sum, 0, length);
    if (count) {
        ec_init_tables((int)count, 1, (uint8_t *)c, tables);
        ec_encode_data((int)length, (int)count, 1, tables, (uint8_t **)from, &sums);
    }
    memcpy(to, sum, length);
}
