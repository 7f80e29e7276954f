/* Nodes that protect only some of their demands, as tunnels allow: the solver, and the search. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "sim/search_run.h"
#include "support/exact.h"
#include "support/test.h"
#include "util/rng.h"

#define ENDS "[node s]\nip=1::1\n[node t]\nip=1::2\n"
#define BOTH_WAYS(a, b, more) "[link " a " " b "]\nduplex=yes\n" more
#define VIA(relay, more) BOTH_WAYS("s", relay, more) BOTH_WAYS(relay, "t", more)
#define FLOW "[flow a]\nsource=s\n[terminal t]\ndemands=a\n"
#define TUNNEL ENDS "[tunnel s t]\n"
#define PROTECT "protect=yes\n"

static exact_method *const methods[] = {exact_auto, exact_by_paths, exact_by_programmes,
                                        exact_by_turns};

/* The cost of the daemons' plan, which must be valid; infinite unless it gives all that is asked.
 */
static double search_cost(const struct random_network *made)
{
    struct ncm_search_run run = {.seed = made->seed + 1};
    struct ncm_search_result result;
    struct ncm_error error = {""};
    double cost = INFINITY;

    ncm_search_simulate(&made->network, &run, &result);
    random_network_expect(made, ncm_plan_check(&result.plan, &made->network, false, &error), "%s",
                          error.text);
    if (ncm_plan_check(&result.plan, &made->network, true, &error) &&
        ncm_plan_protects(&result.plan, &made->network, &error))
        cost = ncm_plan_cost(&result.plan);
    ncm_search_result_free(&result);
    return cost;
}

static void expect_optimum(const char *text, double cost)
{
    struct random_network made = {0};

    ncm_copy_text(made.text, sizeof made.text, text);
    random_network_parse(&made);
    for (size_t i = 0; i < NCM_COUNT(methods); i++)
        exact_expect_cost(&made, NCM_MIXING, methods[i], cost);
    random_network_expect(&made, search_cost(&made) == cost, "the search differs");
    ncm_network_free(&made.network);
}

/* Each path is two links. One spare serves both flows to t, but only if both are protected. */
static void only_the_demands_that_ask_for_it_get_a_spare(void **state)
{
#define THREE VIA("p", "") VIA("q", "") VIA("r", "")
    (void)state;
    expect_optimum(THREE FLOW TUNNEL, 6);
    expect_optimum(THREE FLOW PROTECT TUNNEL, 8);
    expect_optimum(THREE FLOW TUNNEL PROTECT, 10);
    expect_optimum(THREE FLOW PROTECT TUNNEL PROTECT, 10);
    expect_optimum(VIA("p", "") VIA("q", "") FLOW TUNNEL PROTECT, INFINITY);
}

/* Flow a has only one way, which would rule out a terminal that protected everything. */
static void an_unprotected_demand_may_hang_on_one_link(void **state)
{
    (void)state;
    expect_optimum(VIA("p", "") VIA("q", "") TUNNEL PROTECT
                   "[link u t]\n[flow a]\nsource=u\n[terminal t]\ndemands=a\n",
                   9);
}

/*
 * A butterfly, in which t gets a from s and a+b from m. With a way round m for b, t could protect
 * both, but it cannot protect b alone: a would reach it mixed with b, and may be lost.
 */
#define BUTTERFLY                                                                                  \
    "[flow a]\nsource=s\n[flow b]\nsource=u\n[terminal v]\ndemands=a,b\n[terminal t]\n"            \
    "demands=a,b\n[link s t]\n[link u v]\n[link s m]\n[link u m]\n[link m n]\n[link n t]\n"        \
    "[link n v]\n[link u t]\n"

static void a_protected_flow_is_not_mixed_with_one_that_may_be_lost(void **state)
{
    struct random_network made = {.text = BUTTERFLY};
    struct ncm_network_terminal *t = &made.network.terminals[1];
    struct ncm_error error = {""};
    struct ncm_plan plan;

    (void)state;
    random_network_parse(&made);
    t->protect = t->demands;
    assert_true(exact_optimum(&made, NCM_MIXING, exact_auto, &plan) == 8);
    t->protect = ncm_network_units(&made.network, 1);
    for (size_t i = 0; i < NCM_COUNT(methods); i++)
        exact_expect_cost(&made, NCM_MIXING, methods[i], INFINITY);
    assert_true(isinf(search_cost(&made)));
    /* The plan for both, less the spare of a. */
    for (struct ncm_plan_edge *edge = plan.edges; edge < plan.edges + plan.n_edges; edge++)
        if (edge->n_spares && edge->spares[0].flow == 0)
            edge->spares[0] = edge->spares[--edge->n_spares];
    assert_false(ncm_plan_check(&plan, &made.network, true, &error));
    assert_string_equal(error.text,
                        "edge n -> t (lane 0) mixes b with a, which t does not protect");
    ncm_plan_free(&plan);
    ncm_network_free(&made.network);
}

/* A ring of five with chords. At n4 are a tunnel and a flow, of which one is protected. */
static void make_random(struct random_network *made, uint64_t seed)
{
    FILE *file = fmemopen(made->text, sizeof made->text, "w");
    struct ncm_rng rng = {seed};
    bool tunnel_protected = ncm_rng_chance(&rng, 0.5);

    made->seed = seed;
    for (unsigned i = 0; i < 7; i++) {
        unsigned from = i < 5 ? i : ncm_rng_below(&rng, 5), to = (from + 1 + (i >= 5)) % 5;

        fprintf(file, "[link n%u n%u l%u]\ncost=%u\n", from, to, i, 1 + ncm_rng_below(&rng, 4));
        fprintf(file, "capacity=%u\n", 1 + ncm_rng_chance(&rng, 0.4));
        fprintf(file, "duplex=%s\n", i < 5 || ncm_rng_chance(&rng, 0.5) ? "yes" : "no");
    }
    fprintf(file, "[node n1]\nip=1::1\n[node n4]\nip=1::4\n[tunnel n1 n4]\n%s",
            tunnel_protected ? PROTECT : "");
    fprintf(file, "[flow a]\nsource=n%u\n[terminal n4]\ndemands=a\n%s", ncm_rng_below(&rng, 4),
            tunnel_protected ? "" : PROTECT);
    if (ncm_rng_chance(&rng, 0.5))
        fprintf(file, "[terminal n%u]\ndemands=a\n", ncm_rng_below(&rng, 4));
    fclose(file);
    random_network_parse(made);
}

static void the_methods_and_the_search_agree_on_random_networks(void **state)
{
    unsigned feasible = 0, matched = 0;

    (void)state;
    for (uint64_t seed = 1; seed <= random_network_count(30); seed++) {
        struct random_network made;
        double optimum, found;

        make_random(&made, seed);
        optimum = exact_optimum(&made, NCM_MIXING, exact_by_paths, NULL);
        exact_expect_cost(&made, NCM_MIXING, seed % 6 ? exact_by_programmes : exact_by_turns,
                          optimum);
        exact_expect_cost(&made, NCM_ROUTING, exact_by_programmes,
                          exact_optimum(&made, NCM_ROUTING, exact_by_paths, NULL));
        found = search_cost(&made);
        random_network_expect(&made, found >= optimum, "the search beats the optimum");
        feasible += isfinite(optimum) != 0;
        matched += isfinite(optimum) && found == optimum;
        ncm_network_free(&made.network);
    }
    print_message("the search is optimal on %u of %u\n", matched, feasible);
    assert_true(feasible >= 15 && matched >= feasible * 9 / 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_the_demands_that_ask_for_it_get_a_spare),
        cmocka_unit_test(an_unprotected_demand_may_hang_on_one_link),
        cmocka_unit_test(a_protected_flow_is_not_mixed_with_one_that_may_be_lost),
        cmocka_unit_test(the_methods_and_the_search_agree_on_random_networks),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
