/* Links and nodes that fail, and come back. */
#include <stdio.h>
#include <string.h>

#include "support/rig.h"

/* Delivery resumes within a second, and the flow that took another way has lost nothing. */
static void expect_detour(struct rig *rig)
{
    uint64_t failed_us = rig_now(rig);
    unsigned delivered;

    rig_run(rig, 500 * NCM_MS);
    delivered = rig_receiver(rig, "t", "a")->count;
    rig_run(rig, 500 * NCM_MS);
    RIG_EXPECT(rig, rig_receiver(rig, "t", "a")->count > delivered, "delivery has not resumed");
    rig_run(rig, 200 * NCM_MS);
    rig_await_rest(rig);
    rig_expect_cost(rig, 6);
    rig_drain(rig);
    rig_expect_flow(rig, "w", "b", 0);
    rig_finish(rig, failed_us + NCM_SECOND);
}

static void traffic_goes_round_a_cut_link(void **state)
{
    struct rig *rig = rig_busy(1, NULL, RIG_DETOUR);

    (void)state;
    rig_cut(rig, "r1", "t", true);
    expect_detour(rig);
}

static void traffic_goes_round_a_link_cut_downstream_only(void **state)
{
    struct rig *rig = rig_busy(1, NULL, RIG_DETOUR);

    (void)state;
    rig_wire(rig, "s", "r1")->cut = true;
    expect_detour(rig);
}

static void traffic_goes_round_a_link_cut_upstream_only(void **state)
{
    struct rig *rig = rig_busy(1, NULL, RIG_DETOUR);

    (void)state;
    rig_wire(rig, "r1", "s")->cut = true;
    expect_detour(rig);
}

static void traffic_goes_round_a_killed_relay(void **state)
{
    struct rig *rig = rig_busy(1, NULL, RIG_DETOUR);

    (void)state;
    ncm_sim_crash(rig->sim, rig_node(rig, "r1"));
    expect_detour(rig);
}

/* The epoch needs r2 too, which has had no traffic with the relay to miss. */
static void traffic_goes_round_a_killed_relay_that_has_idle_links(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 6; seed++) {
        struct rig *rig = rig_busy(seed, NULL, RIG_DETOUR "[link r2 r1]");

        rig_run(rig, NCM_SECOND + seed * 170 * NCM_MS);
        ncm_sim_crash(rig->sim, rig_node(rig, "r1"));
        expect_detour(rig);
    }
}

#define LONG "duplex=yes; delay=40ms"
#define RING                                                                                       \
    "[link n0 n1]" LONG "[link n1 n2]" LONG "[link n2 n3]" LONG "[link n3 n4]" LONG                \
    "[link n4 n5]" LONG "[link n5 n0] cost=1.5;" LONG "[flow a] source=n0"

static uint64_t longest_silence_us(struct rig *rig, const char *terminal, uint64_t for_us)
{
    uint64_t heard_us = rig_now(rig), longest_us = 0;

    for (uint64_t end_us = heard_us + for_us; rig_now(rig) < end_us;) {
        unsigned count = rig_receiver(rig, terminal, "a")->count;

        rig_run(rig, 5 * NCM_MS);
        longest_us = NCM_MAX(longest_us, rig_now(rig) - heard_us);
        if (rig_receiver(rig, terminal, "a")->count > count)
            heard_us = rig_now(rig);
    }
    return longest_us;
}

/* Wherever the terminal is, and whichever link of its path is cut. Time here is virtual. */
static void a_ring_of_long_links_is_mended_in_few_round_trips(void **state)
{
    static const char *const names[] = {"n0", "n1", "n2", "n3"};
    char text[512];

    (void)state;
    for (unsigned t = 1; t < NCM_COUNT(names); t++) {
        for (unsigned tail = 0; tail < t; tail++) {
            struct rig *rig;
            uint64_t outage_us;

            snprintf(text, sizeof text, RING "[terminal %s] demands=a", names[t]);
            rig = rig_settled(t + tail, NULL, text);
            rig_send_all(rig, (struct rig_sender){2 * NCM_MS, 1200, 1200, 1});
            rig_run(rig, 2 * NCM_SECOND);
            assert_true(rig_uses(rig, names[tail], names[tail + 1]));
            rig_cut(rig, names[tail], names[tail + 1], true);
            outage_us = longest_silence_us(rig, names[t], 4 * NCM_SECOND);
            RIG_EXPECT(rig, outage_us <= 2 * NCM_SECOND, "%s heard nothing for %g s", names[t],
                       ncm_seconds(outage_us));
            rig_finish(rig, rig_now(rig) - NCM_SECOND);
        }
    }
}

static void a_failure_off_the_plan_loses_nothing(void **state)
{
    struct rig *rig = rig_busy(1, NULL, RIG_DETOUR);

    (void)state;
    ncm_sim_crash(rig->sim, rig_node(rig, "r2"));
    rig_run(rig, 3 * NCM_SECOND);
    assert_int_equal(rig_status(rig, "s")->agent.n_nodes, 6);
    rig_finish(rig, 0);
}

/* Once before its neighbours can notice, and once after they have. */
static void expect_recovery_from_restart(const char *name)
{
    for (uint64_t down_us = 0; down_us <= 2 * NCM_SECOND; down_us += 2 * NCM_SECOND) {
        struct rig *rig = rig_busy(1, "butterfly", RIG_BRIEF);
        uint64_t started_us;

        ncm_sim_crash(rig->sim, rig_node(rig, name ? name : rig_status(rig, "s1")->agent.root));
        rig_run(rig, down_us);
        rig_start(rig);
        started_us = rig_now(rig);
        rig_run(rig, 1500 * NCM_MS);
        rig_expect_cost(rig, 7);
        rig_finish(rig, started_us + NCM_SECOND);
    }
}

static void traffic_resumes_after_a_source_restarts(void **state)
{
    (void)state;
    expect_recovery_from_restart("s1");
}

static void traffic_resumes_after_a_relay_restarts(void **state)
{
    (void)state;
    expect_recovery_from_restart("r1");
}

static void traffic_resumes_after_a_terminal_restarts(void **state)
{
    (void)state;
    expect_recovery_from_restart("t2");
}

static void traffic_resumes_after_the_root_restarts(void **state)
{
    (void)state;
    expect_recovery_from_restart(NULL);
}

static void cut_between_halves(struct rig *rig, bool cut)
{
    rig_cut(rig, "s", "u", cut);
    rig_cut(rig, "t", "w", cut);
}

static void each_side_of_a_partition_keeps_its_own_flows(void **state)
{
    struct rig *rig = rig_busy(1, NULL, RIG_DETOUR);

    (void)state;
    cut_between_halves(rig, true);
    rig_run(rig, 3 * NCM_SECOND);
    assert_int_equal(rig_status(rig, "s")->agent.n_nodes, 4);
    assert_int_equal(rig_status(rig, "u")->agent.n_nodes, 3);
    cut_between_halves(rig, false);
    rig_await_links(rig);
    rig_await_rest(rig);
    rig_expect_cost(rig, 4);
    rig_finish(rig, 0);
}

static void a_terminal_that_was_cut_off_is_served_again(void **state)
{
    struct rig *rig = rig_busy(1, "butterfly", RIG_BRIEF);
    uint64_t healed_us;

    (void)state;
    rig_cut(rig, "r2", "t2", true);
    rig_cut(rig, "s2", "t2", true);
    rig_run(rig, 3 * NCM_SECOND);
    rig_expect_demand(rig, "t2", "t2", "a", NCM_DEMAND_NO_SUCH_FLOW);
    rig_cut(rig, "r2", "t2", false);
    rig_cut(rig, "s2", "t2", false);
    healed_us = rig_now(rig);
    rig_run(rig, 4 * NCM_SECOND);
    rig_expect_cost(rig, 7);
    rig_drain(rig);
    rig_expect_flow(rig, "t1", "a", 0);
    rig_expect_flow(rig, "t1", "b", 0);
    rig_finish(rig, healed_us + 3 * NCM_SECOND);
}

static void a_node_that_joins_late_is_put_to_use(void **state)
{
    struct rig *rig = rig_create(1, NULL, RIG_DETOUR);

    (void)state;
    rig_start(rig);
    ncm_sim_crash(rig->sim, rig_node(rig, "r1"));
    rig_await_rest(rig);
    rig_expect_cost(rig, 6);
    rig_run(rig, 60 * NCM_SECOND);
    rig_send_all(rig, RIG_MIXED_SIZES);
    rig_start(rig);
    rig_run(rig, NCM_SECOND);
    rig_expect_cost(rig, 4);
    rig_finish(rig, 0);
}

static void a_flapping_link_is_damped_and_then_forgiven(void **state)
{
    struct rig *rig = rig_settled(1, NULL, RIG_DETOUR);
    uint64_t flaps = 20;

    (void)state;
    rig_send_all(rig, (struct rig_sender){20 * NCM_MS, 4, 200, 1});
    for (uint64_t i = 0; i < 2 * flaps; i++) {
        rig_cut(rig, "s", "r1", i % 2 == 0);
        rig_run(rig, NCM_SECOND);
    }
    assert_in_range(rig_status(rig, "s")->neighbors[0].link.downs, 3, flaps * 2 / 3);
    rig_await_links(rig);
    rig_await_rest(rig);
    rig_expect_cost(rig, 4);
    rig_drain(rig);
    rig_expect_flow(rig, "w", "b", 0);
    rig_finish(rig, 2 * flaps * NCM_SECOND - NCM_SECOND);
}

/* n10 is left one edge, which carries a+b. It can have either flow, but no longer as that sum. */
static void a_terminal_that_loses_an_edge_is_not_left_with_a_sum(void **state)
{
    struct rig *rig = rig_busy(1, "three-terminals", RIG_BRIEF);

    (void)state;
    ncm_sim_leave(rig->sim, rig_node(rig, "n9"));
    rig_run(rig, 5 * NCM_SECOND);
    rig_await_rest(rig);
    assert_null(strstr(rig->log, "decoded none"));
    assert_true(rig_demand(rig, "n10", "n10", "a")->state == NCM_DEMAND_SERVED ||
                rig_demand(rig, "n10", "n10", "b")->state == NCM_DEMAND_SERVED);
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(traffic_goes_round_a_cut_link),
        cmocka_unit_test(traffic_goes_round_a_link_cut_downstream_only),
        cmocka_unit_test(traffic_goes_round_a_link_cut_upstream_only),
        cmocka_unit_test(traffic_goes_round_a_killed_relay),
        cmocka_unit_test(traffic_goes_round_a_killed_relay_that_has_idle_links),
        cmocka_unit_test(a_ring_of_long_links_is_mended_in_few_round_trips),
        cmocka_unit_test(a_failure_off_the_plan_loses_nothing),
        cmocka_unit_test(traffic_resumes_after_a_source_restarts),
        cmocka_unit_test(traffic_resumes_after_a_relay_restarts),
        cmocka_unit_test(traffic_resumes_after_a_terminal_restarts),
        cmocka_unit_test(traffic_resumes_after_the_root_restarts),
        cmocka_unit_test(each_side_of_a_partition_keeps_its_own_flows),
        cmocka_unit_test(a_terminal_that_was_cut_off_is_served_again),
        cmocka_unit_test(a_terminal_that_loses_an_edge_is_not_left_with_a_sum),
        cmocka_unit_test(a_node_that_joins_late_is_put_to_use),
        cmocka_unit_test(a_flapping_link_is_damped_and_then_forgiven),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
