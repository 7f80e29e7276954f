/* Sorted sets, against a bit mask that does the same. */
#include "support/test.h"
#include "util/set.h"

static uint64_t fill(struct ncm_set *set, struct ncm_rng *rng)
{
    uint64_t mask = 0;

    set->n = 0;
    for (unsigned count = ncm_rng_below(rng, 50); count > 0; count--) {
        uint32_t member = ncm_rng_below(rng, 64);

        ncm_set_append(set, member);
        mask |= UINT64_C(1) << member;
    }
    ncm_set_sort(set);
    return mask;
}

static void expect_members(const struct ncm_set *set, uint64_t mask)
{
    assert_int_equal(set->n, __builtin_popcountll(mask));
    for (uint32_t member = 0; member < 64; member++)
        assert_int_equal(ncm_set_has(set, member), mask >> member & 1);
}

static void every_operation_agrees_with_a_bit_mask(void **state)
{
    struct ncm_set a = {0}, b = {0}, result = {0};
    struct ncm_rng rng = {1};

    (void)state;
    for (unsigned round = 0; round < 1000; round++) {
        uint64_t x = fill(&a, &rng), y = fill(&b, &rng);

        assert_int_equal(ncm_set_shared(&a, &b), __builtin_popcountll(x & y));
        ncm_set_copy(&result, &a);
        ncm_set_unite(&result, &b);
        expect_members(&result, x | y);
        assert_true(ncm_set_covers(&result, &a));
        ncm_set_subtract(&result, &b);
        expect_members(&result, x & ~y);
        ncm_set_intersect(&a, &b);
        expect_members(&a, x & y);
        ncm_set_add(&b, round % 64);
        expect_members(&b, y | UINT64_C(1) << round % 64);
    }
    ncm_set_free(&a);
    ncm_set_free(&b);
    ncm_set_free(&result);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_operation_agrees_with_a_bit_mask),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
