/* Table I of the paper, as exact expectations on conf/sprint.ini. */
#include <math.h>

#include "config/config.h"
#include "support/exact.h"
#include "support/test.h"

static const char *const candidates[] = {"n2", "n3", "n4", "n6", "n9"};
static const double qs[] = {1.2, 1.8};

/* Adds the optima for these terminals, each weighted by the chance of its demands. */
static void add_demand_sets(struct random_network *sprint, double sums[NCM_SCHEMES][2])
{
    struct ncm_network *network = &sprint->network;

    for (unsigned draw = 0; draw < pow(3, network->n_terminals); draw++) {
        double chance[2] = {1, 1};

        for (unsigned t = 0, digits = draw; t < network->n_terminals; t++, digits /= 3) {
            network->terminals[t].demands =
                digits % 3 == 2 ? ncm_flows_range(0, 2) : ncm_flows_one(digits % 3);
            for (unsigned i = 0; i < 2; i++)
                chance[i] *= digits % 3 == 2 ? qs[i] - 1 : (2 - qs[i]) / 2;
        }
        for (enum ncm_scheme scheme = 0; scheme < NCM_SCHEMES; scheme++) {
            double cost = exact_optimum(sprint, scheme, exact_auto, NULL);

            for (unsigned i = 0; i < 2; i++)
                sums[scheme][i] += chance[i] * cost;
        }
    }
}

static void expect_means(unsigned terminals, const double expected[NCM_SCHEMES][2])
{
    struct random_network sprint = {0};
    struct ncm_network *network = &sprint.network;
    double sums[NCM_SCHEMES][2] = {{0}};
    struct ncm_error error;
    unsigned choices = 0;

    assert_true(ncm_network_load(network, NCM_SOURCE_DIR "/conf/sprint.ini", &error));
    for (unsigned choice = 0; choice < 1U << NCM_COUNT(candidates); choice++) {
        network->n_terminals = 0;
        for (unsigned i = 0; i < NCM_COUNT(candidates); i++)
            if (choice >> i & 1)
                network->terminals[network->n_terminals++].node =
                    (unsigned)ncm_network_find_node(network, candidates[i]);
        if (network->n_terminals == terminals) {
            add_demand_sets(&sprint, sums);
            choices++;
        }
    }
    for (enum ncm_scheme scheme = 0; scheme < NCM_SCHEMES; scheme++)
        for (unsigned i = 0; i < 2; i++)
            if (!(fabs(sums[scheme][i] / choices - expected[scheme][i]) <= 0.005 + 1e-9))
                fail_msg("%s, q = %g: %.4f, not %.2f", ncm_scheme_name(scheme), qs[i],
                         sums[scheme][i] / choices, expected[scheme][i]);
    ncm_network_free(network);
}

static void two_terminals_cost_what_is_expected(void **state)
{
    (void)state;
    expect_means(2, (const double[NCM_SCHEMES][2]){[NCM_EXPAND] = {7.44, 11.13},
                                                   [NCM_MIXING] = {9.26, 12.18},
                                                   [NCM_TWO_STEP] = {9.26, 12.18},
                                                   [NCM_ROUTING] = {9.56, 16.92}});
}

static void three_terminals_cost_what_is_expected(void **state)
{
    (void)state;
    expect_means(3, (const double[NCM_SCHEMES][2]){[NCM_EXPAND] = {11.33, 15.27},
                                                   [NCM_MIXING] = {15.02, 17.55},
                                                   [NCM_TWO_STEP] = {15.40, 19.03},
                                                   [NCM_ROUTING] = {15.49, 25.33}});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_terminals_cost_what_is_expected),
        cmocka_unit_test(three_terminals_cost_what_is_expected),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
