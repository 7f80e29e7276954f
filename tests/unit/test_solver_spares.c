/* The exact methods on protected terminals and named links: known optima, and each other's. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "solver/risks.h"
#include "support/exact.h"
#include "support/test.h"
#include "util/rng.h"

#define NONE INFINITY
#define A "[flow a]\nsource=s\n"
#define A_OF(units) A "units=" #units "\n"
#define PROTECT(terminal, demands) "[terminal " terminal "]\nprotect=yes\ndemands=" demands "\n"
#define VIA(relay) "[link s " relay "]\n[link " relay " t]\n"
#define TRAP                                                                                       \
    A PROTECT("t",                                                                                 \
              "a") "[link s p]\n[link p q]\n[link q t]\n[link s q]\ncost=4\n[link p t]\ncost=4\n"

/* From this seed on, a random network's first terminal protects only one of its two flows. */
#define PARTLY 1000000

static unsigned pairs_found;

/* Without the look for a fatal risk, which the others are thus held to. */
static void by_paths_alone(struct ncm_findings *findings)
{
    ncm_search_paths(findings, findings->scheme, 0, UINT64_MAX);
}

static void by_paths_with_spares_last(struct ncm_findings *findings)
{
    ncm_search_paths(findings, findings->scheme, 1, UINT64_MAX);
}

/* Takes the quick plan for the optimum, so that it is checked as one. */
static void by_pairs(struct ncm_findings *findings)
{
    ncm_find_pairs(findings);
    pairs_found += isfinite(findings->best) != 0;
    ncm_findings_bound(findings, INFINITY);
}

static void expect_optima(const char *text, double mixing, double routing)
{
    static exact_method *const methods[] = {exact_auto, by_paths_alone, exact_by_programmes,
                                            exact_by_turns};
    struct random_network made = {0};

    ncm_copy_text(made.text, sizeof made.text, text);
    random_network_parse(&made);
    for (size_t i = 0; i < NCM_COUNT(methods); i++) {
        exact_expect_cost(&made, NCM_MIXING, methods[i], mixing);
        exact_expect_cost(&made, NCM_ROUTING, methods[i], routing);
    }
    ncm_network_free(&made.network);
}

static void flows_on_separate_ways_share_one_spare(void **state)
{
    (void)state;
    expect_optima(A_OF(2) PROTECT("t", "a") VIA("p") VIA("q") VIA("r"), 6, NONE);
    expect_optima(A_OF(2) PROTECT("t", "a") VIA("p") VIA("q") VIA("r") VIA("u"), 6, 8);
}

static void the_shortest_path_gives_way_if_it_leaves_no_second(void **state)
{
    struct random_network made = {.text = TRAP};

    (void)state;
    expect_optima(TRAP, 10, 10);
    random_network_parse(&made);
    exact_expect_cost(&made, NCM_MIXING, by_pairs, 10);
    ncm_network_free(&made.network);
}

static void the_lanes_of_a_link_fail_together_and_named_links_do_not(void **state)
{
    (void)state;
    expect_optima(A PROTECT("t", "a") "[link s t]\ncapacity=2\n", NONE, NONE);
    expect_optima(A PROTECT("t", "a") "[link s t]\ncapacity=2\n[link s t x]\ncost=5\n", 6, 6);
    /* Either link must carry both units alone. */
    expect_optima(A_OF(2) PROTECT("t", "a") "[link s t x]\ncapacity=2\n[link s t y]\ncapacity=2\n",
                  4, 4);
    /* Two lanes on each: a link that dies takes two units, and the other two links have four. */
    expect_optima(
        A_OF(4) PROTECT(
            "t",
            "a") "[link s t x]\ncapacity=2\n[link s t y]\ncapacity=2\n[link s t z]\ncapacity=2\n",
        6, NONE);
}

static void named_links_do_not_get_round_a_relay(void **state)
{
    (void)state;
    expect_optima(A PROTECT("t", "a") "[link s p x]\n[link s p y]\n[link p t x]\n[link p t y]\n",
                  NONE, NONE);
}

static void an_unprotected_flow_takes_the_cheapest_of_several_links(void **state)
{
    (void)state;
    expect_optima(A_OF(3) "[terminal t]\ndemands=a\n[link s t]\ncost=7\n[link s t x]\ncost=2\n"
                          "capacity=2\n[link s t y]\ncost=3\n[link t s z]\n",
                  7, 7);
}

/* The relay r may hang on the spare if it wants both flows. For one, it needs a lane to itself. */
static void a_spare_is_mixed_only_where_other_terminals_can_decode_it(void **state)
{
    (void)state;
#define RELAYS A "[flow b]\nsource=s\n" PROTECT("t", "a,b") VIA("p") VIA("q") VIA("r")
    expect_optima(RELAYS "[terminal p]\ndemands=a\n[terminal q]\ndemands=b\n", 6, NONE);
    expect_optima(RELAYS "[terminal p]\ndemands=a\n[terminal q]\ndemands=b\n[terminal r]\n"
                         "demands=a\n[link s r x]\ncost=9\n",
                  15, NONE);
}

/* The spares of both directions cross the dear lane as a+b, and each site cancels its own. */
static void a_protected_terminal_cancels_the_flow_that_it_sources(void **state)
{
    (void)state;
    expect_optima(
        A "[flow b]\nsource=t\n" PROTECT("t", "a,b") PROTECT(
            "s", "b") "[link s t]\nduplex=yes\n[link s p]\n[link t p]\n[link p q]\ncost=10\n"
                      "[link q s]\n[link q t]\n",
        16, NONE);
}

/* Only r may carry a+b. So b's working path is through s, which is the source of a. */
static void a_source_is_no_risk_of_its_own_flow(void **state)
{
    (void)state;
    expect_optima(A "[flow b]\nsource=u\n[terminal p]\ndemands=a\n[terminal q]\ndemands=b\n"
                    "[link u s]\n[link u r]\n" VIA("p") VIA("q") VIA("r") PROTECT("t", "a,b"),
                  8, NONE);
}

/* Spares that came first would take lanes that the working paths need. */
static void a_dive_finds_a_plan_where_there_is_no_lane_to_spare(void **state)
{
    struct random_network made = {.text = A_OF(12) PROTECT("t", "a")};
    struct ncm_findings findings;
    struct ncm_problem problem;

    (void)state;
    for (unsigned i = 0; i < 4; i++)
        snprintf(strchr(made.text, 0), 64, "[link s t l%u]\ncapacity=4\ncost=%u\n", i, 4 - i);
    random_network_parse(&made);
    ncm_problem_init(&problem, &made.network);
    ncm_findings_init(&findings, &problem, NCM_MIXING);
    ncm_search_paths(&findings, NCM_MIXING, 1, 20000);
    assert_true(findings.best == 40);
    free(findings.choice.hops);
    ncm_problem_free(&problem);
    ncm_network_free(&made.network);
}

static void expect_fatal(const char *text, const char *expected)
{
    struct random_network made = {0};
    struct ncm_error why = {"none"};
    struct ncm_problem problem;

    ncm_copy_text(made.text, sizeof made.text, text);
    random_network_parse(&made);
    ncm_problem_init(&problem, &made.network);
    ncm_find_fatal_risk(&problem, 0, &why);
    random_network_expect(&made, strstr(why.text, expected), "got \"%s\"", why.text);
    ncm_problem_free(&problem);
    ncm_network_free(&made.network);
}

static void the_link_or_node_that_rules_out_protection_is_named(void **state)
{
    (void)state;
    expect_fatal(A PROTECT("t", "a") "[link s p]\n[link s p x]\n[link p t y]\n",
                 "without [link p t y], flow a has no path");
    expect_fatal(A PROTECT("t", "a") "[link s p]\n[link s p x]\n[link p t]\n[link p t y]\n",
                 "without node p, flow a has no path");
    expect_fatal(A_OF(3) PROTECT("t", "a") "[link s t]\ncapacity=2\n[link s t x]\ncapacity=3\n",
                 "without [link s t x], it demands 3 units across a cut of capacity 2");
    expect_fatal(TRAP, "none");
}

static void add_link(FILE *file, struct ncm_rng *rng, unsigned from, unsigned to, unsigned name)
{
    if (from != to)
        fprintf(file, "[link n%u n%u l%u]\ncost=%u\ncapacity=%u\nduplex=%s\n", from, to, name,
                ncm_rng_below(rng, 4), 1 + ncm_rng_chance(rng, 0.4),
                ncm_rng_chance(rng, 0.5) ? "yes" : "no");
}

/* Sources among the first three nodes, a protected terminal at the last, and perhaps one more. */
static void make_random(struct random_network *made, uint64_t seed)
{
    static const unsigned shape[][2] = {{0, 1}, {0, 2}, {1, 2}, {0, 3}, {1, 4}, {2, 4}, {3, 4}};
    static const char *const demands[] = {"a", "b", "a,b"};
    FILE *file = fmemopen(made->text, sizeof made->text, "w");
    struct ncm_rng rng = {seed};
    unsigned name = 0;

    made->seed = seed;
    for (; name < NCM_COUNT(shape); name++)
        add_link(file, &rng, shape[name][0], shape[name][1], name);
    for (unsigned more = 1 + ncm_rng_below(&rng, 3); more > 0; more--) {
        unsigned from = ncm_rng_below(&rng, 5);

        add_link(file, &rng, from, ncm_rng_below(&rng, 5), name++);
    }
    fprintf(file, "[flow a]\nsource=n0\nunits=%u\n", 1 + ncm_rng_chance(&rng, 0.25));
    fprintf(file, "[flow b]\nsource=n%u\n" PROTECT("n4", "a,b"), ncm_rng_below(&rng, 3));
    if (ncm_rng_chance(&rng, 0.6)) {
        fprintf(file, "[terminal n%u]\n", 1 + ncm_rng_below(&rng, 3));
        fprintf(file, "demands=%s\n", demands[ncm_rng_below(&rng, 3)]);
        fprintf(file, "protect=%s\n", ncm_rng_chance(&rng, 0.5) ? "yes" : "no");
    }
    fclose(file);
    random_network_parse(made);
    if (seed >= PARTLY)
        made->network.terminals[0].protect = ncm_network_units(&made->network, seed % 2);
}

/* Returns on how many networks mixing is cheaper than routing. */
static unsigned expect_agreement(exact_method *method, uint64_t first_seed, uint64_t networks)
{
    unsigned gains = 0;

    for (uint64_t seed = first_seed; seed < first_seed + random_network_count(networks); seed++) {
        struct random_network made;
        double mixing, routing;

        make_random(&made, seed);
        mixing = exact_optimum(&made, NCM_MIXING, by_paths_alone, NULL);
        routing = exact_optimum(&made, NCM_ROUTING, by_paths_alone, NULL);
        exact_expect_cost(&made, NCM_MIXING, method, mixing);
        exact_expect_cost(&made, NCM_ROUTING, method, routing);
        random_network_expect(&made, exact_at_most(mixing, routing), "routing is cheaper");
        gains += mixing < routing;
        ncm_network_free(&made.network);
    }
    return gains;
}

static void the_methods_agree_on_random_networks(void **state)
{
    (void)state;
    assert_true(expect_agreement(exact_by_programmes, 1, 80) >= 10);
    expect_agreement(exact_auto, 100000, 40);
    expect_agreement(exact_by_turns, 200000, 8);
    expect_agreement(exact_by_one_layer_then_paths, 300000, 12);
    expect_agreement(by_paths_with_spares_last, 500000, 20);
}

static void the_methods_agree_where_a_terminal_protects_only_some_demands(void **state)
{
    (void)state;
    expect_agreement(exact_by_programmes, PARTLY, 40);
    expect_agreement(exact_by_turns, 2 * PARTLY, 8);
    expect_agreement(exact_by_one_layer_then_paths, 3 * PARTLY, 8);
    expect_agreement(by_paths_with_spares_last, 4 * PARTLY, 20);
}

static void pairs_make_valid_plans(void **state)
{
    (void)state;
    pairs_found = 0;
    for (uint64_t seed = 400000; seed < 400000 + random_network_count(300); seed++) {
        struct random_network made;

        make_random(&made, seed);
        exact_optimum(&made, NCM_ROUTING, by_pairs, NULL);
        ncm_network_free(&made.network);
    }
    assert_true(pairs_found >= 30);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(flows_on_separate_ways_share_one_spare),
        cmocka_unit_test(the_shortest_path_gives_way_if_it_leaves_no_second),
        cmocka_unit_test(the_lanes_of_a_link_fail_together_and_named_links_do_not),
        cmocka_unit_test(named_links_do_not_get_round_a_relay),
        cmocka_unit_test(an_unprotected_flow_takes_the_cheapest_of_several_links),
        cmocka_unit_test(a_spare_is_mixed_only_where_other_terminals_can_decode_it),
        cmocka_unit_test(a_protected_terminal_cancels_the_flow_that_it_sources),
        cmocka_unit_test(a_source_is_no_risk_of_its_own_flow),
        cmocka_unit_test(a_dive_finds_a_plan_where_there_is_no_lane_to_spare),
        cmocka_unit_test(the_link_or_node_that_rules_out_protection_is_named),
        cmocka_unit_test(the_methods_agree_on_random_networks),
        cmocka_unit_test(the_methods_agree_where_a_terminal_protects_only_some_demands),
        cmocka_unit_test(pairs_make_valid_plans),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
