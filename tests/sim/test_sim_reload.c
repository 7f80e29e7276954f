/* Changes that an operator makes while traffic flows. None of them may lose a datagram. */
#include <string.h>

#include "support/rig.h"

#define FLOW_A RIG_BRIEF "[flow a] source=s [terminal t] demands=a"
#define DETOUR "[link s r2] cost=2 [link r2 t] cost=2"
#define SQUARE FLOW_A DETOUR "[link s r1] [link r1 t]"

static void expect_no_loss_at_cost(struct rig *rig, double cost)
{
    rig_run(rig, NCM_SECOND);
    rig_await_rest(rig);
    rig_expect_cost(rig, cost);
    rig_finish(rig, 0);
}

static void a_dearer_link_is_left(void **state)
{
    struct rig *rig = rig_busy(1, NULL, SQUARE);

    (void)state;
    rig_edit(rig, FLOW_A DETOUR "[link s r1] cost=9 [link r1 t]");
    rig_reload(rig, "s");
    expect_no_loss_at_cost(rig, 4);
}

static void a_neighbour_removed_at_either_end_drains_first(void **state)
{
    static const char *const ends[] = {"s", "r1"};

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(ends); i++) {
        struct rig *rig = rig_busy(1, NULL, SQUARE " delay=30ms");

        rig_edit(rig, FLOW_A DETOUR "[link r1 t]");
        rig_reload(rig, ends[i]);
        rig_run(rig, 2 * NCM_SECOND);
        assert_int_equal(rig_status(rig, ends[1 - i])->neighbors[i].link.fault, NCM_FAULT_LEFT);
        expect_no_loss_at_cost(rig, 4);
    }
}

static void a_neighbour_removed_and_put_back_at_once_stays_up(void **state)
{
    struct rig *rig = rig_busy(1, NULL, SQUARE);

    (void)state;
    rig_edit(rig, FLOW_A DETOUR "[link r1 t]");
    rig_reload(rig, "s");
    rig_run(rig, 100 * NCM_MS);
    rig_edit(rig, SQUARE);
    rig_reload(rig, "s");
    rig_run(rig, 11 * NCM_SECOND);
    assert_int_equal(rig_status(rig, "r1")->neighbors[0].link.downs, 0);
    expect_no_loss_at_cost(rig, 2);
}

static void an_added_neighbour_is_put_to_use(void **state)
{
    struct rig *rig = rig_busy(1, NULL, SQUARE);

    (void)state;
    rig_edit(rig, SQUARE "[link s t]");
    rig_reload_all(rig, 100 * NCM_MS);
    expect_no_loss_at_cost(rig, 1);
}

static void a_neighbour_replaced_in_one_reload_hands_over(void **state)
{
    struct rig *rig = rig_busy(1, NULL, FLOW_A "[link s r1] [link r1 t] [link r2 t]");

    (void)state;
    rig_edit(rig, FLOW_A "[link s r2] cost=2 [link r1 t] [link r2 t]");
    rig_reload(rig, "s");
    rig_run(rig, NCM_SECOND);
    rig_reload(rig, "r2");
    expect_no_loss_at_cost(rig, 3);
}

static void a_source_and_a_sink_are_added_and_removed(void **state)
{
    struct rig *rig = rig_busy(1, NULL, SQUARE);

    (void)state;
    rig_edit(rig, SQUARE "[flow b] source=s [terminal r2] demands=b");
    rig_reload_all(rig, 100 * NCM_MS);
    rig_await_service(rig);
    rig_send(rig, "b", RIG_MIXED_SIZES);
    rig_run(rig, 500 * NCM_MS);
    rig_send(rig, "b", (struct rig_sender){0});
    rig_run(rig, 500 * NCM_MS);
    rig_expect_flow(rig, "r2", "b", 0);
    rig_edit(rig, SQUARE);
    rig_reload_all(rig, 100 * NCM_MS);
    expect_no_loss_at_cost(rig, 2);
}

static void what_a_removed_source_still_holds_is_counted(void **state)
{
    struct rig *rig = rig_settled(1, NULL, RIG_BRIEF "[link s t] [flow a] source=s");
    const struct ncm_status *status;
    uint64_t dropped = 0;

    (void)state;
    for (unsigned i = 0; i < 7; i++)
        ncm_sim_submit(rig->sim, rig_node(rig, "s"), 0, rig->noise, 100);
    rig_edit(rig, RIG_BRIEF "[link s t]");
    rig_reload(rig, "s");
    status = rig_status(rig, "s");
    for (unsigned i = 0; i < status->n_drops; i++)
        dropped += strcmp(status->drops[i].reason, "no_plan") == 0 ? status->drops[i].count : 0;
    assert_int_equal(dropped, 7);
    rig_destroy(rig);
}

static void a_sink_joins_a_flow_under_way(void **state)
{
    struct rig *rig = rig_busy(1, NULL, SQUARE);
    uint64_t added_us = rig_now(rig);

    (void)state;
    rig_edit(rig, SQUARE "[terminal r2] demands=a");
    rig_reload(rig, "r2");
    rig_run(rig, NCM_SECOND);
    rig_drain(rig);
    rig_expect_flow(rig, "t", "a", 0);
    rig_finish(rig, added_us + 500 * NCM_MS);
}

static void a_flow_and_its_links_are_widened_one_node_after_another(void **state)
{
    struct rig *rig = rig_busy(1, NULL, FLOW_A "[link s r] [link r t]");

    (void)state;
    rig_edit(rig, FLOW_A "[link s r] capacity=2 [link r t] capacity=2");
    rig_reload_all(rig, 500 * NCM_MS);
    rig_edit(rig, RIG_BRIEF "[flow a] source=s; units=2 [terminal t] demands=a"
                            "[link s r] capacity=2 [link r t] capacity=2");
    rig_reload(rig, "s");
    expect_no_loss_at_cost(rig, 4);
}

static void settings_change_at_one_node_after_another(void **state)
{
    static const char *const settings[] = {RIG_BRIEF "; latency=200ms", RIG_BRIEF "; rate=20mbit",
                                           RIG_BRIEF "; algorithm=path", RIG_BRIEF "; mtu=9000",
                                           RIG_BRIEF "; mtu=1280"};

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(settings); i++) {
        for (uint64_t gap_us = 10 * NCM_MS; gap_us < NCM_SECOND; gap_us *= 30) {
            struct rig *rig = rig_busy(1, "butterfly", RIG_BRIEF);

            rig_edit(rig, settings[i]);
            rig_reload_all(rig, gap_us);
            expect_no_loss_at_cost(rig, 7);
        }
    }
}

static void a_reload_of_the_same_files_changes_nothing(void **state)
{
    struct rig *rig = rig_busy(1, NULL, SQUARE);
    struct ncm_agent_status before = rig_status(rig, "t")->agent;

    (void)state;
    rig_reload_all(rig, 100 * NCM_MS);
    rig_run(rig, 4 * NCM_SECOND);
    assert_int_equal(rig_status(rig, "t")->agent.plan_number, before.plan_number);
    assert_int_equal(rig_status(rig, "t")->agent.messages_received, before.messages_received);
    rig_finish(rig, 0);
}

static void leave(struct rig *rig, const char *name, uint64_t within_us)
{
    ncm_sim_leave(rig->sim, rig_node(rig, name));
    rig_run(rig, within_us);
    RIG_EXPECT(rig, !ncm_sim_node(rig->sim, rig_node(rig, name)), "%s has not left", name);
}

static void a_relay_leaves_once_its_traffic_has_moved(void **state)
{
    struct rig *rig = rig_busy(1, NULL, RIG_DETOUR);

    (void)state;
    leave(rig, "r1", 500 * NCM_MS);
    expect_no_loss_at_cost(rig, 6);
}

static void a_source_or_terminal_leaves_without_harm_to_other_flows(void **state)
{
    struct rig *rig = rig_busy(1, "butterfly", RIG_BRIEF);

    (void)state;
    leave(rig, "t2", 500 * NCM_MS);
    leave(rig, "s2", 500 * NCM_MS);
    rig_drain(rig);
    rig_expect_flow(rig, "t1", "a", 0);
    rig_expect_demand(rig, "t1", "t1", "b", NCM_DEMAND_NO_SUCH_FLOW);
    rig_destroy(rig);
}

static void all_nodes_leave_at_once_without_waiting_for_each_other(void **state)
{
    struct rig *rig = rig_busy(1, "three-terminals", RIG_BRIEF);

    (void)state;
    for (unsigned n = 0; n < rig->n_nodes; n++)
        ncm_sim_leave(rig->sim, n);
    rig_run(rig, 500 * NCM_MS);
    for (unsigned n = 0; n < rig->n_nodes; n++)
        RIG_EXPECT(rig, !ncm_sim_node(rig->sim, n), "%s has not left", rig_name(rig, n));
    rig_destroy(rig);
}

static void expect_mismatch(const char *text_at_r1, const char *cause)
{
    struct rig *rig = rig_busy(1, NULL, SQUARE);
    unsigned warnings = rig->n_warnings;

    rig_edit(rig, text_at_r1);
    rig_reload(rig, "r1");
    rig_run(rig, 6 * NCM_SECOND);
    assert_non_null(strstr(rig_status(rig, "s")->neighbors[1].detail.text, cause));
    assert_non_null(strstr(rig_status(rig, "r1")->neighbors[0].detail.text, cause));
    assert_in_range(rig->n_warnings - warnings, 2, 4);
    assert_true(rig_uses(rig, "s", "r2"));

    rig_edit(rig, SQUARE);
    rig_reload(rig, "r1");
    rig_run(rig, 100 * NCM_MS);
    assert_string_equal(rig_status(rig, "s")->neighbors[1].detail.text, "");
    expect_no_loss_at_cost(rig, 2);
}

static void ends_that_disagree_say_on_what_and_idle_their_link(void **state)
{
    (void)state;
    expect_mismatch(FLOW_A DETOUR "[link r1 s] [link r1 t]", "direction");
    expect_mismatch(FLOW_A DETOUR "[link s r1] capacity=2 [link r1 t]", "capacity");
    expect_mismatch("[network] scheme=routing [link s r1] [link r1 t]", "scheme");
    expect_mismatch("[network] b=0.5 [link s r1] [link r1 t]", "setting b");
}

static void each_way_of_a_link_has_its_own_lanes(void **state)
{
#define BOTH_WAYS(back)                                                                            \
    RIG_BRIEF "[flow a] source=s; units=3 [flow b] source=t [terminal t] demands=a"                \
              "[terminal s] demands=b [link s t] capacity=3 [link t s] capacity=" #back
    struct rig *rig = rig_busy(1, NULL, BOTH_WAYS(1));

    (void)state;
    rig_expect_cost(rig, 4);
    rig_edit(rig, BOTH_WAYS(2));
    rig_reload(rig, "t");
    rig_run(rig, NCM_SECOND);
    assert_string_equal(rig_status(rig, "s")->neighbors[0].detail.text,
                        "capacity is 3 and capacity_in 1 here, so they must be 1 and 3 there, "
                        "not 2 and 3");
    rig_reload(rig, "s");
    expect_no_loss_at_cost(rig, 4);
}

/* Files from a release that always wrote b stand beside files that leave it out. */
static void a_node_that_gives_the_default_b_agrees_with_one_that_gives_none(void **state)
{
    struct rig *rig = rig_busy(1, NULL, SQUARE);

    (void)state;
    ncm_sim_config(rig->sim, rig_node(rig, "r1"))->settings.b = 0.01;
    ncm_sim_reload(rig->sim, rig_node(rig, "r1"));
    rig_run(rig, 6 * NCM_SECOND);
    expect_no_loss_at_cost(rig, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dearer_link_is_left),
        cmocka_unit_test(a_neighbour_removed_at_either_end_drains_first),
        cmocka_unit_test(a_neighbour_removed_and_put_back_at_once_stays_up),
        cmocka_unit_test(an_added_neighbour_is_put_to_use),
        cmocka_unit_test(a_neighbour_replaced_in_one_reload_hands_over),
        cmocka_unit_test(a_source_and_a_sink_are_added_and_removed),
        cmocka_unit_test(what_a_removed_source_still_holds_is_counted),
        cmocka_unit_test(a_sink_joins_a_flow_under_way),
        cmocka_unit_test(a_flow_and_its_links_are_widened_one_node_after_another),
        cmocka_unit_test(settings_change_at_one_node_after_another),
        cmocka_unit_test(a_reload_of_the_same_files_changes_nothing),
        cmocka_unit_test(a_relay_leaves_once_its_traffic_has_moved),
        cmocka_unit_test(a_source_or_terminal_leaves_without_harm_to_other_flows),
        cmocka_unit_test(all_nodes_leave_at_once_without_waiting_for_each_other),
        cmocka_unit_test(ends_that_disagree_say_on_what_and_idle_their_link),
        cmocka_unit_test(each_way_of_a_link_has_its_own_lanes),
        cmocka_unit_test(a_node_that_gives_the_default_b_agrees_with_one_that_gives_none),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
