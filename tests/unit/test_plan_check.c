#include "support/test.h"

#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "model/plan.h"

#define BUTTERFLY_FLOWS                                                                            \
    "[flow a]\nsource=s1\n[flow b]\nsource=s2\n"                                                   \
    "[link s1 r1]\n[link s2 r1]\n[link r1 r2]\nduplex=yes\n[link r2 t1]\n[link r2 t2]\n"           \
    "[link s1 t1]\n[link s2 t2]\n"

static const char multicast[] =
    BUTTERFLY_FLOWS "[terminal t1]\ndemands=a,b\n[terminal t2]\ndemands=a,b\n";
static const char unicast[] =
    BUTTERFLY_FLOWS "[terminal t1]\ndemands=b\n[terminal t2]\ndemands=a\n";
static const char unequal[] =
    BUTTERFLY_FLOWS "[terminal t1]\ndemands=a,b\n[terminal t2]\ndemands=a,b\n"
                    "[link s1 t3]\n[terminal t3]\ndemands=a\n";

/* The plan numbers its flows and terminals in the opposite order to the network. */
enum {
    B,
    A,
    NONE
};
enum {
    T2,
    T1
};
enum {
    S1_R1,
    S2_R1,
    R1_R2,
    R2_T1,
    R2_T2,
    S1_T1,
    S2_T2
};

static struct ncm_plan plan;

static struct ncm_plan_edge *add(const char *from, const char *to, unsigned for_t1, unsigned for_t2,
                                 ncm_flowset x)
{
    struct ncm_plan_edge *edge = ncm_plan_add_edge(&plan, from, to, "", 0, 1);

    if (for_t1 != NONE)
        ncm_plan_serve(edge, T1, for_t1);
    if (for_t2 != NONE)
        ncm_plan_serve(edge, T2, for_t2);
    edge->x = x;
    return edge;
}

static int make_butterfly(void **state)
{
    ncm_flowset a = ncm_flows_one(A), b = ncm_flows_one(B);

    (void)state;
    ncm_plan_flow(&plan, "b");
    ncm_plan_flow(&plan, "a");
    ncm_plan_terminal(&plan, "t2");
    ncm_plan_terminal(&plan, "t1");
    add("s1", "r1", NONE, A, a);
    add("s2", "r1", B, NONE, b);
    ncm_plan_add_input(add("r1", "r2", B, A, ncm_flows_union(a, b)), "s1", "", 0);
    ncm_plan_add_input(&plan.edges[R1_R2], "s2", "", 0);
    ncm_plan_add_input(add("r2", "t1", B, NONE, ncm_flows_union(a, b)), "r1", "", 0);
    ncm_plan_add_input(add("r2", "t2", NONE, A, ncm_flows_union(a, b)), "r1", "", 0);
    add("s1", "t1", A, NONE, a);
    add("s2", "t2", NONE, B, b);
    return 0;
}

static int free_plan(void **state)
{
    (void)state;
    ncm_plan_free(&plan);
    return 0;
}

/* `fault` is part of the expected message, or NULL for a valid plan. */
static void expect(const char *text, bool complete, const char *fault)
{
    struct ncm_network network;
    struct ncm_error error = {"valid"};
    bool valid;

    assert_true(ncm_network_parse(&network, text, strlen(text), "n.ini", &error));
    valid = ncm_plan_check(&plan, &network, complete, &error);
    ncm_network_free(&network);
    if (fault ? valid || !strstr(error.text, fault) : !valid)
        fail_msg("expected \"%s\", got \"%s\"", fault ? fault : "valid", error.text);
}

static void accepts_the_butterfly(void **state)
{
    (void)state;
    expect(multicast, true, NULL);
    assert_float_equal(ncm_plan_cost(&plan), 7, 0);
    ncm_plan_add_input(&plan.edges[R1_R2], "s2", "", 0);
    assert_int_equal(plan.edges[R1_R2].n_beta, 2);
}

static void each_scheme_has_its_own_rule(void **state)
{
    (void)state;
    expect(unicast, true, "which it does not demand");
    plan.scheme = NCM_EXPAND;
    expect(unicast, true, NULL);
    plan.scheme = NCM_ROUTING;
    expect(multicast, true, "mixes b and a, which routing forbids");
    plan.scheme = NCM_TWO_STEP;
    expect(multicast, true, NULL);
    expect(unequal, false, "which two-step forbids");
}

static void only_a_complete_plan_must_serve_every_demand(void **state)
{
    (void)state;
    expect(unequal, false, NULL);
    expect(unequal, true, "flow a has no path to t3");
    ncm_plan_free(&plan);
    expect(multicast, false, NULL);
    expect("[link s t]\n[flow a]\nsource=s\n[terminal s]\ndemands=a\n", true, NULL);
}

static void a_terminal_must_decode_all_that_reaches_it(void **state)
{
    (void)state;
    plan.edges[S2_T2].n_f = 0;
    plan.edges[S2_T2].x = NCM_NO_FLOWS;
    expect(multicast, false, "brings flow b, which t2 does not decode");
}

static void edges_must_be_the_networks(void **state)
{
    (void)state;
    plan.edges[S1_T1].cost = 2;
    expect(multicast, true, "costs 1 in the network, not 2");
    plan.edges[S1_T1].lane = 1;
    expect(multicast, true, "s1 -> t1 (lane 1) is not in the network");
    add("s2", "t2", NONE, NONE, NCM_NO_FLOWS);
    expect(multicast, true, "listed twice");
}

static void x_must_follow_from_beta(void **state)
{
    (void)state;
    plan.edges[R2_T1].x = ncm_flows_one(B);
    expect(multicast, true, "not the union of its inputs");
    plan.edges[R2_T1].x = ncm_flows_one(5);
    expect(multicast, true, "a flow in x that the network lacks");
    ncm_plan_add_input(&plan.edges[R1_R2], "r2", "", 0);
    expect(multicast, true, "which the plan does not use");
}

static void beta_must_have_no_cycle(void **state)
{
    (void)state;
    ncm_plan_add_input(add("r2", "r1", NONE, NONE, ncm_flows_range(0, 2)), "r1", "", 0);
    expect(multicast, true, NULL);
    ncm_plan_add_input(&plan.edges[R1_R2], "r2", "", 0);
    expect(multicast, true, "beta has a cycle");
}

static void a_path_must_be_whole_and_single(void **state)
{
    (void)state;
    plan.edges[R1_R2].n_f = 1; /* leaves the path to t2 */
    expect(multicast, true, "the path of b to t1 stops at r1");
    ncm_plan_serve(&plan.edges[R1_R2], T1, B);
    ncm_plan_serve(&plan.edges[R2_T2], T1, B);
    expect(multicast, true, "the path of b to t1 forks at r2");
    ncm_plan_serve(&plan.edges[R2_T2], T1, A);
    expect(multicast, true, "is not on the path of a to t1");
    ncm_plan_serve(&plan.edges[R2_T2], T1, 9);
    expect(multicast, true, "a flow in f that the network lacks");
}

static void beta_must_hold_every_turn(void **state)
{
    (void)state;
    plan.edges[R2_T1].n_beta = 0;
    plan.edges[R2_T1].x = NCM_NO_FLOWS;
    expect(multicast, true, "does not mix the edge from r1");
}

static void f_must_name_terminals(void **state)
{
    (void)state;
    ncm_copy_text(plan.terminals[T1], NCM_NAME_SIZE, "r2");
    expect(multicast, true, "r2 is not a terminal");
    ncm_plan_serve(&plan.edges[R2_T2], 2, A);
    expect(multicast, true, "a terminal in f that the plan does not name");
}

static void a_terminal_cancels_only_the_flows_that_it_sources(void **state)
{
    static const char network[] =
        "[link s1 r1]\n[link t2 r1]\n[link s2 r1]\n[link r1 r2]\n[link r2 t1]\n"
        "[link r2 t2]\n[link s1 t1]\n[terminal t1]\ndemands=a,b\n[terminal t2]\ndemands=a\n"
        "[flow a]\nsource=s1\n[flow b]\nsource=";
    char text[sizeof network + 2];

    (void)state;
    free(plan.edges[--plan.n_edges].f); /* t2 gets a+b, and no path of b */
    snprintf(text, sizeof text, "%ss2", network);
    expect(text, true, "brings flow b, which t2 does not decode");
    ncm_copy_text(plan.edges[S2_R1].from, NCM_NAME_SIZE, "t2");
    ncm_copy_text(plan.edges[R1_R2].beta[1].from, NCM_NAME_SIZE, "t2");
    snprintf(text, sizeof text, "%st2", network);
    expect(text, true, NULL);
}

/* Each share has one edge, on which one flow goes to a terminal. The last is one too many. */
static void a_plan_gathers_shares_up_to_its_limits(void **state)
{
    struct ncm_plan whole = {0};

    (void)state;
    for (unsigned i = 0; i <= NCM_MAX_FLOWS; i++) {
        char flow[NCM_UNIT_NAME_SIZE], terminal[NCM_NAME_SIZE];
        struct ncm_plan share = {0};
        struct ncm_plan_edge *edge = ncm_plan_add_edge(&share, "s", "r", "", i, 1);

        ncm_unit_name(flow, i < NCM_MAX_FLOWS ? "a-name-of-thirty-one-characters" : "late",
                      i % NCM_MAX_FLOWS, NCM_MAX_FLOWS);
        snprintf(terminal, sizeof terminal, "t%u", i % NCM_MAX_TERMINALS);
        ncm_flows_add(&edge->x, ncm_plan_flow(&share, flow));
        ncm_plan_serve(edge, ncm_plan_terminal(&share, terminal), 0);
        assert_int_equal(ncm_plan_absorb(&whole, &share), i < NCM_MAX_FLOWS);
        assert_int_equal(ncm_plan_find_flow(&whole, flow), i);
        ncm_plan_free(&share);
    }
    for (unsigned i = 0; i < NCM_MAX_FLOWS; i++) {
        assert_true(ncm_flows_equal(whole.edges[i].x, ncm_flows_one(i)));
        assert_int_equal(ncm_plan_served(&whole.edges[i], i % NCM_MAX_TERMINALS), i);
        assert_int_equal(ncm_plan_served(&whole.edges[i], (i + 1) % NCM_MAX_TERMINALS),
                         NCM_MAX_FLOWS);
    }
    ncm_plan_free(&whole);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, make_butterfly, free_plan)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(accepts_the_butterfly),
        TEST(each_scheme_has_its_own_rule),
        TEST(only_a_complete_plan_must_serve_every_demand),
        TEST(a_terminal_must_decode_all_that_reaches_it),
        TEST(edges_must_be_the_networks),
        TEST(x_must_follow_from_beta),
        TEST(beta_must_have_no_cycle),
        TEST(a_path_must_be_whole_and_single),
        TEST(beta_must_hold_every_turn),
        TEST(f_must_name_terminals),
        TEST(a_terminal_cancels_only_the_flows_that_it_sources),
        cmocka_unit_test(a_plan_gathers_shares_up_to_its_limits),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
