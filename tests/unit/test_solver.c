/* The exact methods against each other, on seeded random networks. */
#include <math.h>

#include "support/exact.h"
#include "support/test.h"

static unsigned trees_grown;

/* A faulty plan would be kept as the best, or a wrong one stop the search early. */
static void by_trees_then_paths(struct ncm_findings *findings)
{
    ncm_grow_trees(findings);
    trees_grown += isfinite(findings->best) != 0;
    exact_by_paths(findings);
}

static void expect_agreement(void (*make)(struct random_network *, uint64_t), exact_method *method,
                             uint64_t first_seed, uint64_t networks)
{
    for (uint64_t seed = first_seed; seed < first_seed + random_network_count(networks); seed++) {
        struct random_network made;

        make(&made, seed);
        for (enum ncm_scheme scheme = 0; scheme < NCM_SCHEMES; scheme++) {
            double expected = exact_optimum(&made, scheme, exact_by_paths, NULL);
            double cost = exact_optimum(&made, scheme, method, NULL);

            random_network_expect(
                &made, exact_at_most(cost, expected) && exact_at_most(expected, cost),
                "%s: %.15g, but Algorithm 1 gives %.15g", ncm_scheme_name(scheme), cost, expected);
        }
        ncm_network_free(&made.network);
    }
}

static void the_programmes_agree_with_algorithm_1(void **state)
{
    (void)state;
    expect_agreement(random_network_make, exact_by_programmes, 1, 80);
}

static void the_programme_over_turns_agrees_by_itself(void **state)
{
    (void)state;
    expect_agreement(random_network_make, exact_by_turns, 100000, 10);
}

static void one_layer_gives_a_true_bound(void **state)
{
    (void)state;
    expect_agreement(random_network_make, exact_by_one_layer_then_paths, 200000, 12);
}

static void the_methods_agree_where_terminals_cancel_their_own_flows(void **state)
{
    (void)state;
    expect_agreement(random_exchange_make, exact_by_programmes, 600000, 40);
    expect_agreement(random_exchange_make, exact_by_turns, 700000, 10);
    expect_agreement(random_exchange_make, exact_by_one_layer_then_paths, 800000, 12);
}

static void trees_make_plans_of_every_scheme(void **state)
{
    (void)state;
    expect_agreement(random_network_make, by_trees_then_paths, 900000, 60);
    assert_true(trees_grown >= 10 * NCM_SCHEMES);
}

static void a_wider_scheme_is_never_dearer(void **state)
{
    static const enum ncm_scheme widening[] = {NCM_ROUTING, NCM_TWO_STEP, NCM_MIXING, NCM_EXPAND};
    unsigned cheaper[NCM_SCHEMES] = {0}, infeasible = 0;

    (void)state;
    for (uint64_t seed = 300000; seed < 300000 + random_network_count(400); seed++) {
        struct random_network made;
        double narrower = INFINITY;

        random_network_make(&made, seed);
        for (unsigned i = 0; i < NCM_SCHEMES; i++) {
            double cost = exact_optimum(&made, widening[i], exact_auto, NULL);

            random_network_expect(&made, exact_at_most(cost, narrower), "%s: %g, over %g",
                                  ncm_scheme_name(widening[i]), cost, narrower);
            cheaper[i] += !exact_at_most(narrower, cost);
            narrower = cost;
        }
        infeasible += isinf(narrower) != 0;
        ncm_network_free(&made.network);
    }
    /* The networks must tell the schemes apart, or the order shows nothing. */
    for (unsigned i = 0; i < NCM_SCHEMES; i++)
        assert_true(cheaper[i] >= 3);
    assert_true(infeasible >= 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_programmes_agree_with_algorithm_1),
        cmocka_unit_test(the_programme_over_turns_agrees_by_itself),
        cmocka_unit_test(one_layer_gives_a_true_bound),
        cmocka_unit_test(the_methods_agree_where_terminals_cancel_their_own_flows),
        cmocka_unit_test(trees_make_plans_of_every_scheme),
        cmocka_unit_test(a_wider_scheme_is_never_dearer),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
