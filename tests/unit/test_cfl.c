#include "search/cfl.h"
#include "support/test.h"

static void assert_near(double value, double expected, double tolerance)
{
    if (value < expected - tolerance || value > expected + tolerance)
        fail_msg("%g is not within %g of %g", value, tolerance, expected);
}

static void a_satisfied_variable_stays(void **state)
{
    struct ncm_rng rng = {1};
    struct ncm_cfl cfl = {0};
    unsigned value;

    (void)state;
    ncm_cfl_start(&cfl, 50, NULL);
    value = ncm_cfl_draw(&cfl, &rng);
    for (int i = 0; i < 100; i++) {
        ncm_cfl_learn(&cfl, true, 1, 0.01, NULL);
        assert_int_equal(ncm_cfl_draw(&cfl, &rng), value);
    }
    ncm_cfl_free(&cfl);
}

/* With four values, a = 0.2 and b = 0.1, the rule's denominator is 5. */
static void an_unsatisfied_variable_follows_algorithm_2(void **state)
{
    struct ncm_rng rng = {2};
    struct ncm_cfl cfl = {0};
    unsigned value;

    (void)state;
    ncm_cfl_start(&cfl, 4, NULL);
    value = ncm_cfl_draw(&cfl, &rng);
    ncm_cfl_learn(&cfl, false, 0.2, 0.1, NULL);
    for (unsigned i = 0; i < 4; i++)
        assert_near(cfl.q[i], i == value ? 0.265 : 0.245, 1e-12);
    ncm_cfl_learn(&cfl, true, 0.2, 0.1, NULL);
    ncm_cfl_learn(&cfl, false, 0.2, 0.1, NULL);
    for (unsigned i = 0; i < 4; i++)
        assert_near(cfl.q[i], i == value ? 0.94 : 0.02, 1e-12);
    ncm_cfl_free(&cfl);
}

static void values_start_and_recover_by_their_weights(void **state)
{
    const double weights[] = {6, 2, 0};
    struct ncm_rng rng = {4};
    struct ncm_cfl cfl = {0};
    unsigned value;

    (void)state;
    ncm_cfl_start(&cfl, 3, weights);
    assert_near(cfl.q[0], 0.75, 1e-12);
    value = ncm_cfl_draw(&cfl, &rng);
    ncm_cfl_learn(&cfl, true, 0.4, 0.4, weights);
    ncm_cfl_learn(&cfl, false, 0.4, 0.4, weights);
    for (unsigned i = 0; i < 3; i++)
        assert_near(cfl.q[i], 0.6 * (i == value) + 0.4 * weights[i] / 8, 1e-12);
    ncm_cfl_free(&cfl);
}

static void draws_follow_the_distribution(void **state)
{
    const double q[] = {0.5, 0, 0.2, 0.3};
    struct ncm_rng rng = {3};
    struct ncm_cfl cfl = {0};
    unsigned drawn[4] = {0};

    (void)state;
    ncm_cfl_start(&cfl, 4, NULL);
    for (unsigned i = 0; i < 4; i++)
        cfl.q[i] = q[i];
    for (int i = 0; i < 100000; i++)
        drawn[ncm_cfl_draw(&cfl, &rng)]++;
    for (unsigned i = 0; i < 4; i++)
        assert_near(drawn[i] / 1e5, q[i], 0.01);
    ncm_cfl_free(&cfl);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_satisfied_variable_stays),
        cmocka_unit_test(an_unsatisfied_variable_follows_algorithm_2),
        cmocka_unit_test(values_start_and_recover_by_their_weights),
        cmocka_unit_test(draws_follow_the_distribution),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
