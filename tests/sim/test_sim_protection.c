/* How spares are found, given up and restored, and what the nodes say of them. */
#include <string.h>

#include "support/rig.h"

#define ROUTING RIG_BRIEF "; scheme=routing"
#define ONE_FLOW RIG_BRIEF "[flow a] source=s [terminal t] demands=a; protect=yes"
#define TWO_FLOWS RIG_BRIEF "[flow a] source=s [flow b] source=s"
#define VIA(relay) "[link s " relay "] [link " relay " t]"
#define DIAMOND VIA("r1") VIA("r2")

static void expect(const struct rig *rig, const char *terminal, const char *flow,
                   enum ncm_protection protection)
{
    const struct ncm_demand_status *demand = rig_demand(rig, terminal, terminal, flow);

    RIG_EXPECT(rig, demand && demand->state == NCM_DEMAND_SERVED, "%s is not served", flow);
    RIG_EXPECT(rig, demand->protection == protection, "%s is %s, not %s", flow,
               ncm_protection_names[demand->protection], ncm_protection_names[protection]);
}

static void settle(struct rig *rig)
{
    rig_run(rig, 3 * NCM_SECOND);
    rig_await_rest(rig);
}

static void the_cheapest_protected_plan_is_found(void **state)
{
    static const struct {
        const char *conf, *text;
        double cost;
    } cases[] = {
        {"three-relays", "", 6},
        {"two-studios", "", 6},
        {"four-uplinks", "", 4},
        {NULL, ROUTING "[flow a] source=s [terminal t] demands=a; protect=yes" DIAMOND VIA("r3"),
         4},
        /* The shortest path leaves no second one. */
        {NULL, ONE_FLOW "[link s u] [link u v] [link v t] [link s v] cost=3 [link u t] cost=3", 8},
        /* Two lanes of one link are one risk. */
        {NULL, ONE_FLOW "[link s t one] capacity=2 [link s t two] cost=5", 6},
        /* Working paths that share a link share no spare. */
        {NULL,
         TWO_FLOWS "[terminal t] demands=a,b; protect=yes [link s t one] capacity=2"
                   "[link s t two] capacity=2; cost=3",
         8},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++) {
        struct rig *rig = rig_busy(1, cases[i].conf, cases[i].text);

        rig_expect_cost(rig, cases[i].cost);
        expect(rig, "t", "a", NCM_PROTECTED);
        rig_finish(rig, 0);
    }
}

static void a_cut_is_named_by_its_terminal_alone(void **state)
{
    static const struct {
        const char *links, *cut;
    } cases[] = {
        {"[link s t] capacity=2", "link s t"},
        {"[link s x] [link s y] [link x m] [link y m] [link m u] [link m v] [link u t] [link v t]",
         "node m"},
        {"[link s x] [link s y] [link x m] [link y m] [link m t one] [link m t two]", "node m"},
        {"[link s m] [link m u] duplex=yes [link m v] duplex=yes [link u v] duplex=yes"
         "[link u t] duplex=yes [link v t] duplex=yes",
         "node m"},
        {"[link s x] [link s y] [link x m] [link y m] [link m t lte]", "link m t lte"},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++) {
        char text[400];
        struct rig *rig;

        snprintf(text, sizeof text, ONE_FLOW "%s", cases[i].links);
        rig = rig_busy(1, NULL, text);
        expect(rig, "t", "a", NCM_UNPROTECTED);
        assert_string_equal(rig_demand(rig, "t", "t", "a")->hangs_on, cases[i].cut);
        assert_true(rig_demand(rig, "s", "t", "a")->cut);
        assert_string_equal(rig_demand(rig, "s", "t", "a")->hangs_on, "");
        rig_finish(rig, 0);
    }
}

static void without_room_one_flow_is_protected_and_both_are_served(void **state)
{
    struct rig *rig = rig_busy(1, "three-relays", ROUTING);
    bool a_has_it = rig_demand(rig, "t", "t", "a")->protection == NCM_PROTECTED;
    const char *other = a_has_it ? "b" : "a";

    (void)state;
    expect(rig, "t", a_has_it ? "a" : "b", NCM_PROTECTED);
    expect(rig, "t", other, NCM_UNPROTECTED);
    assert_false(rig_demand(rig, "t", "t", other)->cut);
    assert_memory_equal(rig_demand(rig, "t", "t", other)->hangs_on, "node r", 6);
    rig_finish(rig, 0);
}

static void protection_is_restored_after_each_failure_while_it_can_be(void **state)
{
    struct rig *rig = rig_busy(1, NULL, ONE_FLOW DIAMOND "[link s r3] cost=4 [link r3 t]");

    (void)state;
    ncm_sim_crash(rig->sim, rig_node(rig, "r1"));
    settle(rig);
    expect(rig, "t", "a", NCM_PROTECTED);
    rig_expect_cost(rig, 7);
    ncm_sim_crash(rig->sim, rig_node(rig, "r2"));
    settle(rig);
    expect(rig, "t", "a", NCM_UNPROTECTED);
    assert_string_equal(rig_demand(rig, "t", "t", "a")->hangs_on, "link r3 t");
    rig_start(rig);
    settle(rig);
    expect(rig, "t", "a", NCM_PROTECTED);
    rig_expect_cost(rig, 4);
    rig_finish(rig, 0);
}

static void a_reload_turns_protection_on_and_off(void **state)
{
    struct rig *rig = rig_busy(1, NULL, ONE_FLOW DIAMOND);

    (void)state;
    for (unsigned on = 0; on < 2; on++) {
        ncm_sim_config(rig->sim, rig_node(rig, "t"))->sinks[0].protect = on;
        ncm_sim_reload(rig->sim, rig_node(rig, "t"));
        settle(rig);
        expect(rig, "t", "a", on ? NCM_PROTECTED : NCM_PROTECTION_OFF);
        rig_expect_cost(rig, on ? 4 : 2);
    }
    rig_finish(rig, 0);
}

/* Flow b can go only over m > n, which the spare of a needs too. */
#define CONTESTED                                                                                  \
    ONE_FLOW "[link s t] [link s m] [link m n] [link n t] [flow b] source=u [terminal w]"          \
             "demands=b [link u m] [link n w]"

static void a_new_demand_takes_the_place_of_a_spare_until_it_goes(void **state)
{
    struct rig *rig = rig_create(1, NULL, CONTESTED);

    (void)state;
    rig_start(rig);
    ncm_sim_crash(rig->sim, rig_node(rig, "w"));
    settle(rig);
    expect(rig, "t", "a", NCM_PROTECTED);
    rig_send(rig, "a", RIG_MIXED_SIZES);
    rig_start(rig);
    settle(rig);
    expect(rig, "t", "a", NCM_UNPROTECTED);
    expect(rig, "w", "b", NCM_PROTECTION_OFF);
    ncm_sim_crash(rig->sim, rig_node(rig, "w"));
    settle(rig);
    expect(rig, "t", "a", NCM_PROTECTED);
    rig_finish(rig, 0);
}

/* In the butterfly t1 gets b only by cancelling a. A spare for b would not outlast the loss of a.
 */
static void a_protected_sink_leans_on_no_unprotected_flow(void **state)
{
    struct rig *rig =
        rig_create(1, "butterfly", RIG_BRIEF "[link s2 t1] cost=9 [link s2 t1 two] cost=9");
    struct ncm_node_config *config = ncm_sim_config(rig->sim, rig_node(rig, "t1"));

    (void)state;
    config->sinks[NCM_FIND_NAME(config->sinks, config->n_sinks, flow, "b")].protect = true;
    rig->unchecked = true; /* a network file cannot say this */
    rig_start(rig);
    settle(rig);
    expect(rig, "t1", "a", NCM_PROTECTION_OFF);
    expect(rig, "t1", "b", NCM_PROTECTED);
    for (unsigned n = 0; n < rig->n_nodes; n++) {
        const struct ncm_plan *plan = &rig_status(rig, rig_name(rig, n))->agent.plan;

        for (unsigned i = 0; i < plan->n_edges; i++)
            if (!strcmp(plan->edges[i].to, "t1"))
                assert_int_equal(ncm_flows_count(plan->edges[i].x), 1);
    }
    rig_destroy(rig);
}

/* Whoever waits for the search to rest would otherwise take the plan from before that link. */
static void a_node_is_not_at_rest_while_a_new_link_is_being_greeted(void **state)
{
    struct rig *rig = rig_create(1, NULL, ONE_FLOW "[link s t] [link s t sat] delay=300ms");

    (void)state;
    rig_start(rig);
    while (rig_link_status(rig, "s", "t", "sat")->state != NCM_LINK_UP)
        rig_run(rig, NCM_MS);
    assert_int_equal(rig_status(rig, "s")->agent.state, NCM_STATE_JOINING);
    rig_await_rest(rig);
    expect(rig, "t", "a", NCM_PROTECTED);
    rig_destroy(rig);
}

static void other_algorithms_and_schemes_refuse_by_name(void **state)
{
    static const struct {
        enum ncm_algorithm algorithm;
        enum ncm_scheme scheme;
        const char *name;
    } cases[] = {{NCM_EDGE, NCM_MIXING, "\"edge\""},
                 {NCM_PATH, NCM_MIXING, "\"path\""},
                 {NCM_GUIDED, NCM_EXPAND, "\"expand\""},
                 {NCM_GUIDED, NCM_TWO_STEP, "\"two-step\""}};

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++) {
        struct rig *rig = rig_create(1, NULL, ONE_FLOW DIAMOND);

        for (unsigned n = 0; n < rig->n_nodes; n++) {
            ncm_sim_config(rig->sim, n)->settings.algorithm = cases[i].algorithm;
            ncm_sim_config(rig->sim, n)->settings.scheme = cases[i].scheme;
        }
        rig_start(rig);
        settle(rig);
        assert_int_equal(rig_status(rig, "s")->agent.state, NCM_STATE_REFUSED);
        assert_non_null(strstr(rig_status(rig, "s")->agent.refusal, cases[i].name));
        rig_destroy(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_cheapest_protected_plan_is_found),
        cmocka_unit_test(a_cut_is_named_by_its_terminal_alone),
        cmocka_unit_test(without_room_one_flow_is_protected_and_both_are_served),
        cmocka_unit_test(protection_is_restored_after_each_failure_while_it_can_be),
        cmocka_unit_test(a_reload_turns_protection_on_and_off),
        cmocka_unit_test(a_new_demand_takes_the_place_of_a_spare_until_it_goes),
        cmocka_unit_test(a_protected_sink_leans_on_no_unprotected_flow),
        cmocka_unit_test(a_node_is_not_at_rest_while_a_new_link_is_being_greeted),
        cmocka_unit_test(other_algorithms_and_schemes_refuse_by_name),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
