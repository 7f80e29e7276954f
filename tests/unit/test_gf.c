/* Every kernel that this processor runs, against the scalar form and ISA-L. */
#include "gf/gf.h"
#include "support/gf_check.h"
#include "support/test.h"
#include "util/rng.h"

#include <isa-l/erasure_code.h>

static void products_and_inverses_match_isal(void **state)
{
    (void)state;
    for (unsigned a = 0; a < 256; a++) {
        for (unsigned b = 0; b < 256; b++)
            assert_int_equal(ncm_gf_mul((uint8_t)a, (uint8_t)b), gf_mul((uint8_t)a, (uint8_t)b));
        if (a)
            assert_int_equal(ncm_gf_inv((uint8_t)a), gf_inv((uint8_t)a));
    }
}

static void expect_right(const char *name, ncm_gf_dot_fn *dot, size_t width)
{
    print_message("%s\n", name);
    assert_int_equal(gf_check_digest(dot, width), gf_check_digest(gf_isal_dot, width));
}

/* The scalar form is the last of them, so each agrees with that too. */
static void every_kernel_matches_isal(void **state)
{
    const struct ncm_gf_kernel *kernel;

    (void)state;
    for (unsigned i = 0; (kernel = ncm_gf_kernel(i)); i++)
        expect_right(kernel->name, kernel->dot, kernel->width);
    expect_right("chosen by length", ncm_gf_dot, 0);
    assert_string_equal(ncm_gf_kernel_name(), ncm_gf_kernel(0)->name);
}

#ifdef __x86_64__
#include <immintrin.h>

/* GF2P8AFFINEQB: bit i of a result is the parity of the input masked by byte 7 - i of a matrix. */
__attribute__((noinline, no_sanitize("address", "undefined"))) static void
affine(uint8_t *bytes, const uint8_t *matrices, size_t length, uint8_t constant)
{
    for (size_t at = 0; at < length; at++) {
        unsigned result = constant;

        for (unsigned i = 0; i < 8; i++)
            result ^= (unsigned)__builtin_parity(matrices[at / 8 * 8 + 7 - i] & bytes[at]) << i;
        bytes[at] = (uint8_t)result;
    }
}

#define AFFINE(in, matrix, constant)                                                               \
    ({                                                                                             \
        __typeof__(in) bytes = (in), matrices = (matrix);                                          \
        affine((uint8_t *)&bytes, (const uint8_t *)&matrices, sizeof bytes, constant);             \
        bytes;                                                                                     \
    })

/* The GFNI kernels' own source, with that model in place of the instruction. */
// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-suspicious-include)
#undef _mm256_gf2p8affine_epi64_epi8
#undef _mm512_gf2p8affine_epi64_epi8
#define _mm256_gf2p8affine_epi64_epi8 AFFINE
#define _mm512_gf2p8affine_epi64_epi8 AFFINE
#define ncm_gf_dot_gfni_avx2 modelled_gfni_avx2
#define ncm_gf_dot_gfni_avx512 modelled_gfni_avx512
ncm_gf_dot_fn modelled_gfni_avx2, modelled_gfni_avx512;
#include "gf/gfni.c"
// NOLINTEND(bugprone-reserved-identifier,bugprone-suspicious-include)

static void the_gfni_kernels_match_isal_on_a_model_of_the_instruction(void **state)
{
    (void)state;
    if (!__builtin_cpu_supports("avx2"))
        skip();
    expect_right("gfni-avx2, modelled", modelled_gfni_avx2, 32);
    if (__builtin_cpu_supports("avx512bw"))
        expect_right("gfni-avx512, modelled", modelled_gfni_avx512, 64);
}
#endif

static void scaling_and_adding_follow_the_product(void **state)
{
    uint8_t from[256], to[256];

    (void)state;
    for (unsigned i = 0; i < 256; i++)
        from[i] = (uint8_t)i;
    for (unsigned c = 0; c < 256; c++) {
        ncm_gf_scale(to, from, (uint8_t)c, sizeof to);
        ncm_gf_mul_add(to, from, 7, sizeof to);
        ncm_gf_scale(to, to, 3, sizeof to);
        for (unsigned i = 0; i < 256; i++)
            assert_int_equal(to[i], gf_mul(3, gf_mul((uint8_t)c ^ 7, from[i])));
    }
}

static void rank_counts_independent_rows(void **state)
{
    enum {
        ROWS = 12,
        COLUMNS = 9
    };
    struct ncm_rng rng = {1};

    (void)state;
    for (unsigned rank = 0; rank <= COLUMNS; rank++) {
        uint8_t matrix[ROWS][COLUMNS] = {{0}};

        /* Adding one row to another leaves the rank as it is. */
        for (unsigned i = 0; i < rank; i++)
            matrix[i][COLUMNS - 1 - i] = (uint8_t)(i + 2);
        for (unsigned i = 0; i < 100; i++) {
            unsigned to = ncm_rng_below(&rng, ROWS);
            unsigned from = (to + 1 + ncm_rng_below(&rng, ROWS - 1)) % ROWS;

            ncm_gf_mul_add(matrix[to], matrix[from], (uint8_t)ncm_rng_next(&rng), COLUMNS);
        }
        assert_int_equal(ncm_gf_rank((uint8_t *)matrix, ROWS, COLUMNS), rank);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(products_and_inverses_match_isal),
        cmocka_unit_test(every_kernel_matches_isal),
#ifdef __x86_64__
        cmocka_unit_test(the_gfni_kernels_match_isal_on_a_model_of_the_instruction),
#endif
        cmocka_unit_test(scaling_and_adding_follow_the_product),
        cmocka_unit_test(rank_counts_independent_rows),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
