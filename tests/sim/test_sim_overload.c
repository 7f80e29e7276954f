/* Overload between whole nodes: it waits or is dropped at the source, and nowhere else. */
#include <string.h>

#include "support/rig_links.h"

#define LINE                                                                                       \
    "[flow a] source=s [terminal t] demands=a [link s r1] [link r1 r2] [link r2 t]"                \
    "[flow b] source=u [terminal w] demands=b [link u r1] [link r1 w]"

static void a_stall_two_hops_on_pauses_the_source_and_no_other(void **state)
{
    struct rig *rig = rig_settled(1, NULL, LINE);

    (void)state;
    /* The stall lasts for more packets than a relay can hold. */
    rig_send(rig, "a", (struct rig_sender){20, 100, 100, 1});
    rig_send(rig, "b", (struct rig_sender){NCM_MS, 100, 100, 1});
    rig_run(rig, 20 * NCM_MS);
    rig_cut(rig, "r2", "t", true);
    rig_run(rig, 400 * NCM_MS);
    RIG_EXPECT(rig, rig_status(rig, "s")->sources[0].counters.queued_bytes > 0, "s did not pause");
    rig_cut(rig, "r2", "t", false);
    rig_run(rig, 200 * NCM_MS);
    RIG_EXPECT(rig, rig_receiver(rig, "w", "b")->worst_delay_us < 5 * NCM_MS, "b was held up");
    rig_finish(rig, 0);
}

/* Each link would hold its share, but together they have the buffers of only a few. */
static void many_links_that_stall_at_once_cost_a_relay_no_packet(void **state)
{
    static const char letters[] = "abcdefghijkl";
    char text[2048] = RIG_BRIEF;
    struct rig *rig;

    (void)state;
    for (const char *at = letters; *at; at++)
        snprintf(text + strlen(text), sizeof text - strlen(text),
                 "[flow %c] source=s%c [terminal t%c] demands=%c [link s%c r] [link r t%c]", *at,
                 *at, *at, *at, *at, *at);
    rig = rig_settled(1, NULL, text);
    rig_send_all(rig, (struct rig_sender){100, 1200, 1200, 1});
    rig_run(rig, 100 * NCM_MS);
    for (int cut = 1; cut >= 0; cut--) {
        for (const char *at = letters; *at; at++)
            rig_cut(rig, "r", (char[]){'t', *at, '\0'}, cut);
        rig_run(rig, 250 * NCM_MS);
    }
    rig_finish(rig, 0);
}

static void a_brief_wait_at_a_relay_does_not_choke_links_without_congestion_control(void **state)
{
    struct rig *rig = rig_settled(1, NULL, RIG_BRIEF "; congestion=no" LINE);

    (void)state;
    rig_send(rig, "a", (struct rig_sender){10, 1200, 1200, 1});
    rig_send(rig, "b", (struct rig_sender){NCM_MS, 100, 100, 1});
    rig_run(rig, 200 * NCM_MS);
    /* Long enough to use up the neighbour's room, and too short to pass for silence. */
    rig_wire(rig, "t", "r2")->cut = true;
    rig_run(rig, 35 * NCM_MS);
    rig_wire(rig, "t", "r2")->cut = false;
    rig_run(rig, 400 * NCM_MS);
    RIG_WITHIN(rig, rig_receiver(rig, "t", "a")->worst_delay_us, 5000, 50000);
    rig_finish(rig, 0);
}

#define TWO_FLOWS RIG_BRIEF "[flow a] source=s [flow b] source=s [terminal t] demands=a,b"

static const struct rig_path narrow = {12 * MBIT, .rtt_ms = 20, .queue_ms = 60};
static const struct rig_path wide = {100 * MBIT, .rtt_ms = 10, .queue_ms = 60};

/* The heavy flow must lose datagrams at its source and nowhere else, and the light one none. */
static void expect_only_the_heavy_flow_hurt(struct rig *rig, enum ncm_limit limit, double light_ms)
{
    rig_send(rig, "a", rig_stream(30 * MBIT));
    rig_send(rig, "b", rig_stream(MBIT / 2));
    rig_run(rig, 5 * NCM_SECOND);
    RIG_WITHIN(rig, rig_share(rig, "t", "a", narrow.rate_bps, 5 * NCM_SECOND), 0.8, 1);
    RIG_WITHIN(rig, rig_median_ms(rig, "t", "a"), 0, 150);
    RIG_WITHIN(rig, rig_median_ms(rig, "t", "b"), 0, light_ms);
    assert_int_equal(rig_status(rig, "s")->sources[0].counters.limit, limit);
    assert_int_equal(rig_status(rig, "s")->sources[1].counters.limit, NCM_LIMIT_NONE);
    rig_drain(rig);
    rig_expect_flow(rig, "t", "b", 0);
    RIG_WITHIN(rig,
               rig_flow(rig, "a")->n_sent - rig_receiver(rig, "t", "a")->count -
                   rig_status(rig, "s")->sources[0].counters.dropped,
               0, 0);
    rig_destroy(rig);
}

static void a_light_flow_passes_a_heavy_one(void **state)
{
    (void)state;
    expect_only_the_heavy_flow_hurt(rig_shaped(1, NULL, TWO_FLOWS "[link s t] capacity=2", narrow),
                                    NCM_LIMIT_CONGESTION, 30);
}

static void a_narrow_link_two_hops_on_slows_the_heavy_flow_alone(void **state)
{
    struct rig *rig = rig_shaped(
        1, NULL, TWO_FLOWS "[link s q] capacity=2 [link q r] capacity=2 [link r t] capacity=2",
        wide);

    (void)state;
    rig_shape(rig, "r", "t", narrow);
    rig_run(rig, 21 * NCM_SECOND); /* the link forgets that it was shorter */
    expect_only_the_heavy_flow_hurt(rig, NCM_LIMIT_DOWNSTREAM, 40);
}

static void key_frames_pass_whole(void **state)
{
    /* 440 kB every two seconds, and a trickle of 60 kB between: half of 4 Mbit/s. */
    static const char *const limits[] = {
        RIG_BRIEF "; rate=4mbit" RIG_LINK, RIG_PAIR "bandwidth=4mbit",
        RIG_BRIEF "[flow a] source=s [terminal t] demands=a [link s r] [link r t] bandwidth=4mbit"};

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(limits); i++) {
        struct rig *rig = rig_shaped(i, NULL, limits[i], wide);

        for (unsigned frame = 0; frame < 4; frame++) {
            rig_send(rig, "a", (struct rig_sender){NCM_MS, 1200, 1200, 37});
            rig_run(rig, 10 * NCM_MS);
            rig_send(rig, "a", (struct rig_sender){40 * NCM_MS, 1200, 1200, 1});
            rig_run(rig, 1990 * NCM_MS);
        }
        RIG_WITHIN(rig, rig_receiver(rig, "t", "a")->worst_delay_us, 7e5, 1.3e6);
        rig_finish(rig, 0);
    }
}

static void a_flow_that_has_been_overloaded_may_burst_again(void **state)
{
    struct rig *rig = rig_shaped(1, NULL, RIG_PAIR, narrow);

    (void)state;
    rig_send(rig, "a", rig_stream(24 * MBIT));
    rig_run(rig, 2 * NCM_SECOND);
    rig_send(rig, "a", rig_stream(MBIT));
    rig_run(rig, 500 * NCM_MS);
    uint64_t since_us = rig_now(rig);

    RIG_WITHIN(rig, rig_status(rig, "s")->sources[0].counters.dropped, 1000, 5000);
    rig_send(rig, "a", rig_stream(100 * MBIT));
    rig_run(rig, 90 * NCM_MS);
    rig_finish(rig, since_us);
}

static void overloaded_flows_still_mix_on_the_butterfly(void **state)
{
    struct rig_path path = {10 * MBIT, .rtt_ms = 10, .queue_ms = 60};
    struct rig *rig = rig_shaped(1, "butterfly", RIG_BRIEF, path);

    (void)state;
    rig_send_all(rig, rig_stream(20 * MBIT));
    rig_run(rig, 4 * NCM_SECOND);
    for (unsigned i = 0; i < 4; i++) {
        const char *terminal = i / 2 ? "t1" : "t2";

        RIG_WITHIN(rig, rig_share(rig, terminal, i % 2 ? "a" : "b", path.rate_bps, 4 * NCM_SECOND),
                   0.8, 1);
        RIG_WITHIN(rig, rig_status(rig, terminal)->sinks[i % 2].counters.lost, 0, 0);
    }
    rig_destroy(rig);
}

static void a_terminal_that_dies_does_not_hold_up_the_others(void **state)
{
    (void)state;
    for (uint64_t relayed = 0; relayed < 2; relayed++) {
        struct rig *rig =
            rig_shaped(relayed, NULL,
                       relayed ? RIG_BRIEF "[flow a] source=s [terminal t] demands=a [terminal u] "
                                           "demands=a [link s r] [link r t] [link r u]"
                               : RIG_PAIR "[terminal u] demands=a [link s u]",
                       wide);

        rig_send(rig, "a", rig_stream(8 * MBIT));
        rig_run(rig, NCM_SECOND);
        rig_clear_receivers(rig);
        ncm_sim_crash(rig->sim, rig_node(rig, "u"));
        rig_run(rig, 2 * NCM_SECOND);
        RIG_WITHIN(rig, rig_receiver(rig, "t", "a")->worst_delay_us, 0, 60000);
        rig_finish(rig, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stall_two_hops_on_pauses_the_source_and_no_other),
        cmocka_unit_test(many_links_that_stall_at_once_cost_a_relay_no_packet),
        cmocka_unit_test(a_brief_wait_at_a_relay_does_not_choke_links_without_congestion_control),
        cmocka_unit_test(a_light_flow_passes_a_heavy_one),
        cmocka_unit_test(a_narrow_link_two_hops_on_slows_the_heavy_flow_alone),
        cmocka_unit_test(key_frames_pass_whole),
        cmocka_unit_test(a_flow_that_has_been_overloaded_may_burst_again),
        cmocka_unit_test(overloaded_flows_still_mix_on_the_butterfly),
        cmocka_unit_test(a_terminal_that_dies_does_not_hold_up_the_others),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
