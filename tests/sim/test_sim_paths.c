/* Links that are long, go dark, or carry only small packets. */
#include <string.h>

#include "support/rig_links.h"

static void expect_mtu(struct rig *rig, const char *node, const char *neighbor, unsigned mtu)
{
    RIG_WITHIN(rig, rig_link(rig, node, neighbor)->mtu, mtu, mtu);
}

static void a_satellite_link_comes_up_stays_up_and_loses_next_to_nothing(void **state)
{
    (void)state;
    for (unsigned rtt_ms = 760; rtt_ms <= 3000; rtt_ms += 2240) {
        struct rig *rig = rig_shaped(rtt_ms, NULL, RIG_PAIR,
                                     (struct rig_path){10 * MBIT, rtt_ms, 100, .loss = 0.01});

        rig_send(rig, "a", rig_stream(4 * MBIT));
        rig_run(rig, 20 * NCM_SECOND);
        rig_drain(rig);
        rig_run(rig, 60 * NCM_SECOND);
        RIG_WITHIN(rig, rig_lost_share(rig, "t", "a"), 0, 0.001);
        RIG_WITHIN(rig, rig_link(rig, "s", "t")->downs + rig_link(rig, "t", "s")->downs, 0, 0);
        rig_cut(rig, "s", "t", true);
        rig_run(rig, 2 * NCM_SECOND + 4 * NCM_MS * rtt_ms);
        RIG_EXPECT(rig, !rig_link(rig, "s", "t")->up, "a cut goes unnoticed");
        rig_destroy(rig);
    }
}

static void a_blackout_shorter_than_latency_loses_nothing(void **state)
{
    static const unsigned darks_ms[] = {300, 700, 1000, 2000, 2900};

    (void)state;
    for (size_t i = 0; i < 3 * NCM_COUNT(darks_ms); i++) {
        struct rig *rig = rig_shaped(
            i, NULL,
            RIG_BRIEF "; latency=3s [flow a] source=s [terminal t] demands=a [link s r] [link r t]",
            (struct rig_path){20 * MBIT, 20, .queue_ms = 60});
        const char *from = i % 3 ? "r" : "s", *to = i % 3 ? "t" : "r";

        rig_send(rig, "a", rig_stream(3 * MBIT));
        rig_run(rig, NCM_SECOND);
        rig_cut(rig, from, to, true);
        rig_wire(rig, from, to)->cut = i % 3 != 2; /* or the payload passes, unacknowledged */
        rig_run(rig, darks_ms[i / 3] * NCM_MS);
        rig_cut(rig, from, to, false);
        rig_run(rig, 5 * NCM_SECOND);
        rig_drain(rig);
        uint64_t sent = rig_link(rig, from, to)->tx_payload_packets;

        RIG_EXPECT(rig, rig_link(rig, to, from)->rx_payload_packets == sent,
                   "not each packet came once");
        rig_finish(rig, 0);
    }
}

static void a_short_blackout_loses_nothing_with_the_default_latency(void **state)
{
    (void)state;
    for (unsigned dark_ms = 20; dark_ms < 120; dark_ms += 45) {
        struct rig *rig =
            rig_shaped(dark_ms, NULL, RIG_PAIR, (struct rig_path){20 * MBIT, 30, .queue_ms = 60});

        rig_send(rig, "a", rig_stream(10 * MBIT));
        for (unsigned i = 0; i < 4; i++) {
            rig_run(rig, i % 2 ? dark_ms * NCM_MS : NCM_SECOND);
            rig_cut(rig, "s", "t", i % 2 == 0);
        }
        rig_run(rig, NCM_SECOND);
        rig_finish(rig, 0);
    }
}

static void payload_goes_on_while_only_the_feedback_is_cut(void **state)
{
    struct rig *rig =
        rig_shaped(1, NULL, RIG_PAIR, (struct rig_path){20 * MBIT, 4, .queue_ms = 60});

    (void)state;
    rig_send(rig, "a", rig_stream(10 * MBIT));
    rig_run(rig, NCM_SECOND);
    rig_wire(rig, "t", "s")->cut = true;
    RIG_WITHIN(rig, rig_measure(rig, 10 * MBIT, 500 * NCM_MS).delivers, 0.97, 1.03);
    RIG_WITHIN(rig, rig_receiver(rig, "t", "a")->worst_delay_us, 0, 60000);
    rig_destroy(rig);
}

static void any_datagram_crosses_any_mtu_and_is_still_mixed(void **state)
{
    static const unsigned mtus[] = {576, 1006, 1340, 1499};

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(mtus); i++) {
        struct rig *rig = rig_create(i, "butterfly", RIG_BRIEF);

        rig_shape(rig, "r1", "r2",
                  (struct rig_path){.rtt_ms = 2, .mtu = mtus[i], .loss = i % 2 ? 0 : 0.05});
        rig_start(rig);
        rig_await_service(rig);
        rig_await_rest(rig);
        rig_send_all(rig, (struct rig_sender){2 * NCM_MS, 1400, 1400, 1});
        rig_run(rig, NCM_SECOND);
        RIG_WITHIN(rig, rig_status(rig, "r1")->mixed_packets, 400, 550);
        rig_send_all(rig, (struct rig_sender){50 * NCM_MS, 0, NCM_MAX_DATAGRAM, 1});
        rig_run(rig, NCM_SECOND);
        expect_mtu(rig, "r1", "r2", mtus[i]);
        expect_mtu(rig, "r2", "r1", mtus[i]);
        expect_mtu(rig, "r2", "t1", 1500);
        rig_finish(rig, 0);
    }
}

static void the_mtu_follows_the_path_down_and_up_and_nothing_is_lost(void **state)
{
    static const unsigned mtus[] = {1340, 600, 1420, 1500, 1280};

    (void)state;
    for (uint64_t seed = 0; seed < 3; seed++) {
        struct rig_path path = {20 * MBIT, 20, .queue_ms = 60};
        struct rig *rig = rig_shaped(seed, NULL, RIG_PAIR, path);
        const struct rig_sender senders[] = {
            {4 * NCM_MS, 1400, 1400, 1}, {100 * NCM_MS, 1400, 1400, 1}, {4 * NCM_MS, 4, 1400, 1}};

        rig_send(rig, "a", senders[seed]);
        for (size_t i = 0; i < NCM_COUNT(mtus); i++) {
            rig->log[0] = '\0';
            path.mtu = mtus[i];
            rig_shape(rig, "s", "t", path);
            rig_run(rig, 16 * NCM_SECOND);
            expect_mtu(rig, "s", "t", mtus[i]);
            RIG_EXPECT(rig, strstr(rig->log, "s: link to t has an MTU of"), "the log has no MTU");
        }
        RIG_WITHIN(rig, rig_link(rig, "s", "t")->downs, 0, 0);
        rig_finish(rig, 0);
    }
}

static void a_leaf_whose_mtu_has_shrunk_does_not_stop_the_planning(void **state)
{
    char text[2000] = RIG_BRIEF "[link s t] capacity=30 [link s leaf] [terminal t] demands=a";
    struct rig *rig;

    (void)state;
    /* So many long names make control messages of several packets. */
    for (unsigned i = 0; i < 48; i++)
        snprintf(strchr(text, '\0'), sizeof text - strlen(text),
                 i < 24 ? ",a-flow-of-a-long-name-%u" : "[flow a-flow-of-a-long-name-%u] source=s",
                 i % 24);
    snprintf(strchr(text, '\0'), sizeof text - strlen(text), "[flow a] source=s");
    rig = rig_settled(1, NULL, text);
    rig_shape(rig, "s", "leaf", (struct rig_path){.rtt_ms = 2, .mtu = 600});
    ncm_sim_crash(rig->sim, rig_node(rig, "t"));
    rig_start(rig);
    uint64_t since_us = rig_now(rig);

    rig_await_links(rig);
    rig_await_service(rig);
    RIG_WITHIN(rig, rig_now(rig) - since_us, 0, 2e6);
    RIG_WITHIN(rig, rig_wire(rig, "s", "leaf")->bottleneck.too_long, 1, 100);
    rig_destroy(rig);
}

static void heavy_loss_does_not_pass_for_a_small_mtu(void **state)
{
    struct rig *rig = rig_shaped(1, NULL, RIG_PAIR, (struct rig_path){.rtt_ms = 50, .loss = 0.2});

    (void)state;
    rig_send(rig, "a", (struct rig_sender){NCM_MS, 4, 1400, 1});
    for (unsigned i = 0; i < 1000; i++) {
        rig_run(rig, 10 * NCM_MS);
        expect_mtu(rig, "s", "t", 1500);
    }
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_satellite_link_comes_up_stays_up_and_loses_next_to_nothing),
        cmocka_unit_test(a_blackout_shorter_than_latency_loses_nothing),
        cmocka_unit_test(a_short_blackout_loses_nothing_with_the_default_latency),
        cmocka_unit_test(payload_goes_on_while_only_the_feedback_is_cut),
        cmocka_unit_test(any_datagram_crosses_any_mtu_and_is_still_mixed),
        cmocka_unit_test(the_mtu_follows_the_path_down_and_up_and_nothing_is_lost),
        cmocka_unit_test(a_leaf_whose_mtu_has_shrunk_does_not_stop_the_planning),
        cmocka_unit_test(heavy_loss_does_not_pass_for_a_small_mtu),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
