#include "support/test.h"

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
    NONE = NCM_NO_FLOW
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

static struct ncm_plan_edge *add(const char *from, const char *to, uint8_t for_t1, uint8_t for_t2,
                                 ncm_flowset x)
{
    struct ncm_plan_edge *edge = ncm_plan_add_edge(&plan, from, to, 0, 1);

    edge->f[T1] = for_t1;
    edge->f[T2] = for_t2;
    edge->x = x;
    return edge;
}

static int make_butterfly(void **state)
{
    ncm_flowset a = ncm_flows_one(A), b = ncm_flows_one(B);

    (void)state;
    plan = (struct ncm_plan){
        .flows = {"b", "a"}, .terminals = {"t2", "t1"}, .n_flows = 2, .n_terminals = 2};
    add("s1", "r1", NONE, A, a);
    add("s2", "r1", B, NONE, b);
    ncm_plan_add_input(add("r1", "r2", B, A, ncm_flows_union(a, b)), "s1", 0);
    ncm_plan_add_input(&plan.edges[R1_R2], "s2", 0);
    ncm_plan_add_input(add("r2", "t1", B, NONE, ncm_flows_union(a, b)), "r1", 0);
    ncm_plan_add_input(add("r2", "t2", NONE, A, ncm_flows_union(a, b)), "r1", 0);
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
    ncm_plan_add_input(&plan.edges[R1_R2], "s2", 0);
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
    plan.n_edges = S2_T2;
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
    ncm_plan_add_input(&plan.edges[R1_R2], "r2", 0);
    expect(multicast, true, "which the plan does not use");
}

static void beta_must_have_no_cycle(void **state)
{
    (void)state;
    ncm_plan_add_input(add("r2", "r1", NONE, NONE, ncm_flows_range(0, 2)), "r1", 0);
    expect(multicast, true, NULL);
    ncm_plan_add_input(&plan.edges[R1_R2], "r2", 0);
    expect(multicast, true, "beta has a cycle");
}

static void a_path_must_be_whole_and_single(void **state)
{
    (void)state;
    plan.edges[R1_R2].f[T1] = NONE;
    expect(multicast, true, "the path of b to t1 stops at r1");
    plan.edges[R1_R2].f[T1] = plan.edges[R2_T2].f[T1] = B;
    expect(multicast, true, "the path of b to t1 forks at r2");
    plan.edges[R2_T2].f[T1] = A;
    expect(multicast, true, "is not on the path of a to t1");
    plan.edges[R2_T2].f[T1] = 9;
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
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
