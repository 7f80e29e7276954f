/* The solver as the judge of the searches, and the data plane as the judge of both. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sim/search_run.h"
#include "support/exact.h"
#include "support/mix_net.h"
#include "support/test.h"

/* A plan, on its way to the form that the virtual network of data planes takes. */
struct shaping {
    const struct ncm_network *network;
    const struct ncm_plan *plan;
    struct mix_shape shape;
    unsigned unit[NCM_MAX_FLOWS]; /* the network's number for each of the plan's flows */
    unsigned place[MIX_EDGES];    /* of each of the plan's edges in the shape, from 1 */
};

static void shape_flows(struct shaping *shaping)
{
    const struct ncm_network *network = shaping->network;

    for (; shaping->shape.n_flows < network->n_flows; shaping->shape.n_flows++) {
        unsigned f = shaping->shape.n_flows;
        const struct ncm_network_flow *flow = &network->flows[f];

        shaping->shape.flows[f].source = flow->source;
        shaping->shape.flows[f].units = flow->units;
        for (unsigned t = 0; t < network->n_terminals; t++)
            if (ncm_flows_has(ncm_network_remote_demands(network, t), flow->first_unit))
                shaping->shape.flows[f].sinks |= 1U << network->terminals[t].node;
        for (unsigned unit = 0; unit < flow->units; unit++) {
            char name[NCM_UNIT_NAME_SIZE];

            ncm_unit_name(name, flow->name, unit, flow->units);
            for (unsigned p = 0; p < shaping->plan->n_flows; p++)
                if (strcmp(shaping->plan->flows[p], name) == 0)
                    shaping->unit[p] = flow->first_unit + unit;
        }
    }
}

/* Adds an edge to the shape, if its inputs are there. */
static void shape_edge(struct shaping *shaping, const struct ncm_plan_edge *edges, unsigned e)
{
    const struct ncm_plan *plan = shaping->plan;
    const struct ncm_plan_edge *edge = &edges[e];
    struct mix_edge shaped = {.from = (unsigned)ncm_network_find_node(shaping->network, edge->from),
                              .to = (unsigned)ncm_network_find_node(shaping->network, edge->to)};

    for (unsigned i = 0; i < edge->n_beta; i++) {
        unsigned place = shaping->place[ncm_plan_find_input(edges, plan->n_edges, edge, i)];

        if (!place)
            return;
        shaped.inputs |= 1U << (place - 1);
    }
    for (unsigned i = 0; i < edge->n_f; i++) {
        unsigned unit = shaping->unit[edge->f[i].flow];

        if (ncm_network_flow_of(shaping->network, unit)->source == shaped.from)
            shaped.own |= 1U << unit;
        shaped.decode |= strcmp(plan->terminals[edge->f[i].terminal], edge->to) == 0;
    }
    shaping->shape.edges[shaping->shape.n_edges++] = shaped;
    shaping->place[e] = shaping->shape.n_edges;
}

/* Sends datagrams along a plan with random alphas, and returns how many packets were mixed. */
static uint64_t expect_delivery(const struct random_network *made, const struct ncm_plan *plan)
{
    struct shaping shaping = {.network = &made->network, .plan = plan};
    struct ncm_plan_edge *edges;
    struct mix_net *net;
    uint64_t mixed = 0;

    /* About one plan in a hundred is more than the virtual network holds. */
    if (plan->n_edges > MIX_EDGES)
        return 0;
    edges = ncm_plan_sorted_edges(plan);
    shape_flows(&shaping);
    for (unsigned i = 0; i < plan->n_edges * plan->n_edges; i++)
        if (!shaping.place[i % plan->n_edges])
            shape_edge(&shaping, edges, i % plan->n_edges);
    free(edges);
    assert_int_equal(shaping.shape.n_edges, plan->n_edges);
    net = mix_net_create(&shaping.shape, 0, made->seed);
    mix_net_commit(net);
    for (unsigned f = 0; f < shaping.shape.n_flows; f++)
        if (shaping.shape.flows[f].sinks)
            mix_net_send(net, f, (struct mix_sender){.period_us = NCM_MS, .longest = 4000},
                         20 * NCM_MS);
    mix_net_expect_all(net);
    for (unsigned n = 0; n < MIX_NODES; n++)
        mixed += mix_net_status(net, n).mixed_packets;
    mix_net_destroy(net);
    return mixed;
}

static void expect_optima_to_deliver(void (*make)(struct random_network *, uint64_t))
{
    unsigned mixing_plans = 0;

    for (uint64_t seed = 400000; seed < 400000 + random_network_count(60); seed++) {
        struct random_network made;

        make(&made, seed);
        for (enum ncm_scheme scheme = 0; scheme < NCM_SCHEMES; scheme++) {
            struct ncm_plan plan;

            if (isfinite(exact_optimum(&made, scheme, exact_auto, &plan)))
                mixing_plans += expect_delivery(&made, &plan) > 0;
            ncm_plan_free(&plan);
        }
        ncm_network_free(&made.network);
    }
    assert_true(mixing_plans >= 10);
}

static void every_optimal_plan_decodes_real_payload(void **state)
{
    (void)state;
    expect_optima_to_deliver(random_network_make);
}

static void so_does_one_in_which_terminals_cancel_their_own_flows(void **state)
{
    (void)state;
    expect_optima_to_deliver(random_exchange_make);
}

/* Returns whether the search served every demand. */
static bool judge_search(const struct random_network *made, uint64_t iterations)
{
    const struct ncm_network *network = &made->network;
    const char *scheme = ncm_scheme_name(network->settings.scheme);
    double optimum = exact_optimum(made, network->settings.scheme, exact_auto, NULL);
    struct ncm_search_run run = {.seed = made->seed, .iterations = iterations};
    struct ncm_search_result result;
    struct ncm_error error = {""};
    bool complete;

    ncm_search_simulate(network, &run, &result);
    complete = result.complete;
    random_network_expect(made, ncm_plan_check(&result.plan, network, complete, &error), "%s: %s",
                          scheme, error.text);
    if (complete) {
        assert_int_equal(result.plan.scheme, network->settings.scheme);
        random_network_expect(made, exact_at_most(optimum, ncm_plan_cost(&result.plan)),
                              "%s: the search found %g, under the optimum %g", scheme,
                              ncm_plan_cost(&result.plan), optimum);
        expect_delivery(made, &result.plan);
    }
    ncm_search_result_free(&result);
    return complete;
}

static void judge_searches(enum ncm_algorithm algorithm, uint64_t networks, uint64_t iterations)
{
    uint64_t complete = 0;

    for (uint64_t seed = 500000; seed < 500000 + random_network_count(networks); seed++) {
        struct random_network made;

        random_network_make(&made, seed);
        made.network.settings.algorithm = algorithm;
        made.network.settings.scheme = (enum ncm_scheme)(seed % NCM_SCHEMES);
        complete += judge_search(&made, iterations);
        ncm_network_free(&made.network);
    }
    /* A search that finds nothing would pass every test above. */
    assert_true(complete >= networks / 8);
}

static void guided_plans_are_valid_decode_and_never_beat_the_optimum(void **state)
{
    (void)state;
    judge_searches(NCM_GUIDED, 80, 50);
}

static void path_plans_are_valid_decode_and_never_beat_the_optimum(void **state)
{
    (void)state;
    judge_searches(NCM_PATH, 40, 80);
}

static void edge_plans_are_valid_decode_and_never_beat_the_optimum(void **state)
{
    (void)state;
    judge_searches(NCM_EDGE, 20, 1500);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_optimal_plan_decodes_real_payload),
        cmocka_unit_test(so_does_one_in_which_terminals_cancel_their_own_flows),
        cmocka_unit_test(guided_plans_are_valid_decode_and_never_beat_the_optimum),
        cmocka_unit_test(path_plans_are_valid_decode_and_never_beat_the_optimum),
        cmocka_unit_test(edge_plans_are_valid_decode_and_never_beat_the_optimum),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
