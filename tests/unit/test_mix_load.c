/* What the edges carry: mixing, packing, pacing and overload. */
#include "support/mix_net.h"
#include "support/test.h"

#define RATE_BPS 8000000 /* a byte a microsecond */

static const struct mix_shape two_units = {
    .flows = {{S1, 2, 1 << T1}},
    .n_flows = 1,
    .edges = {{S1, T1, 1, 0, true}, {S1, R1, 2, 0, false}, {R1, T1, 0, 1 << 1, true}},
    .n_edges = 3,
};

/* Datagrams of one length, at a percentage of the unit rate. */
static struct mix_sender at_share(size_t length, unsigned percent)
{
    return (struct mix_sender){
        .period_us = 100 * length / percent, .jitter_us = 3000, .shortest = length};
}

static void expect_mixing(struct mix_sender sender, uint64_t for_us, uint64_t seed)
{
    struct mix_net *net = mix_net_create(&mix_butterfly, 0, seed);

    mix_net_set_links(net,
                      (struct mix_link){.repaired = seed % 3 == 1 ? 0.1 : 0, .repair_us = 5000});
    net->links[S2][R1].delay_us = seed % 3 == 2 ? 20 * NCM_MS : 0;
    mix_net_commit(net);
    mix_net_send(net, 0, sender, for_us);
    mix_net_send(net, 1, sender, for_us);
    mix_net_expect_all(net);

    double one_flow = (double)NCM_MAX(net->flows[0].bytes, net->flows[1].bytes);

    MIX_EXPECT(net, (double)net->links[R1][R2].wire_bytes / one_flow, 1, 1.25);
    mix_net_destroy(net);
}

/* Each sender meets clean links, 10% loss on all, and a path that is 20 ms longer. */
static void the_shared_link_carries_little_more_than_one_flow(void **state)
{
    static const size_t lengths[][2] = {{1200, 1200}, {1470, 1470}, {0, 1470}};
    uint64_t seed = 0;

    (void)state;
    for (size_t i = 0; i < 3 * NCM_COUNT(lengths); i++, seed++) {
        size_t shortest = lengths[i / 3][0], longest = lengths[i / 3][1];

        expect_mixing((struct mix_sender){10000, 1000, 1, shortest, longest, 0, 0, 0},
                      20 * NCM_SECOND, seed);
        expect_mixing((struct mix_sender){20000, 4000, 20, shortest, longest, 0, 0, 0},
                      3 * NCM_SECOND, seed);
    }
}

static void the_hold_follows_the_skew(void **state)
{
    (void)state;
    for (uint64_t skew_us = 0; skew_us <= 30000; skew_us += 15000) {
        struct mix_net *net = mix_net_create(&mix_butterfly, 0, skew_us);
        struct mix_receiver *receiver = &net->nodes[T2].receivers[0];

        net->links[S2][R1].delay_us += skew_us;
        mix_net_commit(net);
        for (unsigned i = 0; i < 1500; i++) {
            if (i == 1400) {
                receiver->max_delay_us = 0;
                net->links[S2][R1].lost = 1; /* so that R1 waits in vain */
            }
            mix_net_submit(net, 0, 1200);
            mix_net_submit(net, 1, 1200);
            mix_net_run(net, 2 * NCM_MS);
        }
        MIX_EXPECT(net, receiver->max_delay_us - 3 * NCM_MS, skew_us,
                   1.5 * (double)skew_us + 2 * NCM_MS);
        mix_net_destroy(net);
    }
}

static void a_hold_that_rarely_pays_ends_until_it_would_again(void **state)
{
    (void)state;
    for (uint64_t gap_us = 100; gap_us <= 10000; gap_us *= 10) {
        struct mix_net *net = mix_net_create(&mix_butterfly, 0, gap_us);
        struct mix_receiver *receiver = &net->nodes[T2].receivers[0];
        struct mix_sender fast = {.period_us = gap_us, .shortest = 1200}, slow = fast;

        slow.period_us *= 10;
        mix_net_commit(net);
        mix_net_send(net, 0, fast, 5 * NCM_SECOND);
        mix_net_send(net, 1, slow, 2 * NCM_SECOND);
        mix_net_run(net, 700 * NCM_MS);
        receiver->count = receiver->total_delay_us = 0;
        mix_net_run(net, 1300 * NCM_MS);
        MIX_EXPECT(net, (double)receiver->total_delay_us / (double)receiver->count, 3 * NCM_MS,
                   6 * NCM_MS);
        mix_net_send(net, 1, fast, 3 * NCM_SECOND);
        mix_net_run(net, NCM_SECOND);

        uint64_t before = net->links[R1][R2].packets;

        mix_net_run(net, 2 * NCM_SECOND);
        MIX_EXPECT(net, (double)((net->links[R1][R2].packets - before) * gap_us) / 2e6, 0.9, 1.1);
        mix_net_destroy(net);
    }
}

static void the_surplus_of_a_tick_is_not_overtaken(void **state)
{
    struct mix_net *net = mix_net_create(&mix_butterfly, 0, 1);

    (void)state;
    mix_net_commit(net);
    mix_net_send(net, 0, (struct mix_sender){.period_us = 1000, .shortest = 1200}, NCM_SECOND);
    mix_net_send(net, 1, (struct mix_sender){.period_us = 1020, .shortest = 1200}, NCM_SECOND);
    mix_net_run(net, 900 * NCM_MS);
    /* The hold is still the first one, of 60 ms. */
    MIX_EXPECT(net, net->nodes[T2].receivers[0].max_delay_us, 3 * NCM_MS, 12 * NCM_MS);
    mix_net_destroy(net);
}

static void small_datagrams_share_a_packet_but_never_wait_unmixed(void **state)
{
    struct mix_net *net = mix_net_create(&mix_line, 0, 1);

    (void)state;
    mix_net_commit(net);
    mix_net_send(net, 0, (struct mix_sender){.period_us = 100, .burst = 20, .longest = 60}, 10000);
    mix_net_expect_all(net);
    assert_int_equal(net->links[S1][R1].packets, 100);
    assert_int_equal(net->nodes[T1].receivers[0].max_delay_us, 2 * NCM_MS);
    mix_net_destroy(net);
}

static void equal_datagrams_give_equal_packets(void **state)
{
    struct mix_net *net = mix_net_create(&mix_butterfly, 0, 1);

    (void)state;
    mix_net_commit(net);
    for (unsigned flow = 0; flow < 2; flow++)
        mix_net_send(net, flow,
                     (struct mix_sender){.period_us = 1000, .burst = 7, .shortest = 1200},
                     100 * NCM_MS);
    mix_net_expect_all(net);
    assert_int_equal(net->links[S1][R1].packets, net->flows[0].count);
    assert_int_equal(net->links[R1][R2].shortest, net->links[R1][R2].longest);
    mix_net_destroy(net);
}

static void the_unit_rate_passes_whole(void **state)
{
    static const size_t lengths[] = {64, 700, 1200, 1470, NCM_MAX_DATAGRAM};

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(lengths); i++) {
        struct mix_net *net = mix_net_create(&mix_butterfly, RATE_BPS / 4, i);

        mix_net_commit(net);
        for (unsigned flow = 0; flow < 2; flow++)
            mix_net_send(net, flow, at_share(lengths[i], 25), 4 * NCM_SECOND);
        mix_net_expect_all(net);
        MIX_EXPECT(net, net->nodes[T1].receivers[1].max_delay_us, 0,
                   net->settings.latency_us + 4 * lengths[i]);
        mix_net_destroy(net);
    }
}

static void a_paced_edge_stays_within_its_capacity(void **state)
{
    static const unsigned percents[][2] = {{300, 300}, {100, 100}, {300, 60},
                                           {300, 30},  {300, 5},   {90, 70}};

    (void)state;
    for (size_t i = 0; i < 2 * NCM_COUNT(percents); i++) {
        struct mix_net *net = mix_net_create(&mix_butterfly, RATE_BPS, i);
        const struct mix_link *shared = &net->links[R1][R2];
        const struct mix_receiver *receiver = &net->nodes[T2].receivers[0];

        net->links[S2][R1].delay_us += i % 2 * 20 * NCM_MS;
        mix_net_commit(net);
        for (unsigned flow = 0; flow < 2; flow++)
            mix_net_send(net, flow, at_share(1470, percents[i / 2][flow]), 2 * NCM_SECOND);
        mix_net_run(net, NCM_SECOND / 2);

        uint64_t wire_bytes = shared->wire_bytes, bytes = receiver->bytes;
        double unit = (double)RATE_BPS / 8 * 1.5;

        mix_net_run(net, 3 * NCM_SECOND / 2);
        MIX_EXPECT(net, (double)(shared->wire_bytes - wire_bytes) / unit, 0, 1.14);
        MIX_EXPECT(net, 100 * (double)(receiver->bytes - bytes) / unit,
                   NCM_MIN(percents[i / 2][0], 100) - 3, 110);
        mix_net_destroy(net);
    }
}

static void switching_plans_gives_a_paced_source_no_extra_slots(void **state)
{
    struct mix_net *net = mix_net_create(&mix_line, RATE_BPS, 1);

    (void)state;
    mix_net_send(net, 0, at_share(1470, 300), 2 * NCM_SECOND);
    for (unsigned i = 0; i < 10; i++) {
        mix_net_commit(net);
        mix_net_run(net, 210 * NCM_MS);
    }
    MIX_EXPECT(net, (double)net->links[S1][R1].wire_bytes / (RATE_BPS / 8.0 * 2.1), 1, 1.15);
    mix_net_destroy(net);
}

/* Expects overload to have cost whole datagrams, at the source alone. */
static void expect_overload(struct mix_net *net)
{
    mix_net_run(net, 60 * NCM_SECOND);

    struct ncm_mix_status status = mix_net_status(net, S1);

    MIX_EXPECT(net, status.sources[0].dropped, 1, net->flows[0].count - 1);
    assert_int_equal(status.drops[NCM_MIX_DROP_OVERLOAD], status.sources[0].dropped);
    assert_int_equal(status.sources[0].queued_bytes, 0);
    assert_int_equal(net->nodes[T1].receivers[0].count,
                     net->flows[0].count - status.sources[0].dropped);
    assert_int_equal(mix_net_status(net, T1).sinks[0].lost, 0);
    assert_int_equal(net->links[S1][R1].queued, 0);
    mix_net_destroy(net);
}

static void overload_is_dropped_at_a_paced_source(void **state)
{
    struct mix_net *net = mix_net_create(&mix_line, RATE_BPS, 1);

    (void)state;
    mix_net_commit(net);
    mix_net_send(net, 0, at_share(5000, 300), 2 * NCM_SECOND);
    expect_overload(net);
}

static void an_unpaced_source_queues_a_burst_but_not_an_overload(void **state)
{
    struct mix_net *net = mix_net_create(&mix_line, 0, 1);

    (void)state;
    net->links[S1][R1].window = 8;
    mix_net_commit(net);
    mix_net_send(net, 0, at_share(5000, 2500), 3 * NCM_SECOND);
    mix_net_run(net, NCM_SECOND);
    MIX_EXPECT(net, mix_net_status(net, S1).sources[0].queued_bytes, 10 << 20, 25 << 20);
    assert_int_equal(mix_net_status(net, S1).sources[0].dropped, 0);
    mix_net_run(net, NCM_SECOND);
    /* What is left is the newest 40 ms. */
    MIX_EXPECT(net, mix_net_status(net, S1).sources[0].queued_bytes, 900000, 1100000);
    expect_overload(net);
}

static void a_burst_beyond_the_queue_loses_its_oldest_datagrams(void **state)
{
    struct mix_net *net = mix_net_create(&mix_line, 0, 1);

    (void)state;
    net->links[S1][R1].window = 64;
    mix_net_commit(net);
    mix_net_submit(net, 0, 60000);
    mix_net_run(net, 0);
    net->links[S1][R1].window = 8;
    for (unsigned i = 0; i < 700; i++) {
        mix_net_submit(net, 0, 60000);
        mix_net_run(net, 10);
    }
    MIX_EXPECT(net, mix_net_status(net, S1).sources[0].queued_bytes, 31 << 20, 32 << 20);
    net->links[S1][R1].window = 64;
    mix_net_run(net, 2 * NCM_SECOND);
    assert_int_equal(net->nodes[T1].receivers[0].next, 701);
    expect_overload(net);
}

static void short_datagrams_at_a_low_rate_do_not_wait_for_a_full_symbol(void **state)
{
    (void)state;
    for (uint64_t rate_bps = 16000; rate_bps < 1000000; rate_bps *= 3) {
        struct mix_net *net = mix_net_create(&mix_butterfly, rate_bps, rate_bps);

        mix_net_commit(net);
        for (unsigned flow = 0; flow < 2; flow++)
            mix_net_send(net, flow, (struct mix_sender){.period_us = 100 * NCM_MS, .shortest = 60},
                         10 * NCM_SECOND);
        mix_net_expect_all(net);
        MIX_EXPECT(net, net->nodes[T2].receivers[0].max_delay_us, 0, net->settings.latency_us);
        mix_net_destroy(net);
    }
}

static void full_symbols_at_a_low_rate_still_mix_and_keep_to_it(void **state)
{
    struct mix_net *net = mix_net_create(&mix_butterfly, 64000, 1);
    struct mix_sender twice = {.period_us = 20 * NCM_MS, .jitter_us = 9000, .shortest = 320};

    (void)state;
    mix_net_commit(net);
    mix_net_send(net, 0, twice, 60 * NCM_SECOND);
    mix_net_run(net, 77 * NCM_MS);
    mix_net_send(net, 1, twice, 60 * NCM_SECOND);
    mix_net_run(net, 60 * NCM_SECOND);
    MIX_EXPECT(net, (double)net->links[R1][R2].wire_bytes / (8000 * 60), 1, 1.16);
    MIX_EXPECT(net, (double)net->nodes[T2].receivers[0].bytes / (8000 * 60), 0.95, 1.1);
    mix_net_destroy(net);
}

static void flows_that_are_mixed_at_their_source_take_turns_on_a_full_link(void **state)
{
    static const struct mix_shape together = {
        .flows = {{S1, 1, 1 << T1}, {S1, 1, 1 << T1}},
        .n_flows = 2,
        .edges = {{S1, T1, 1, 0, true}, {S1, R1, 3, 0, false}, {R1, T1, 0, 1 << 1, true}},
        .n_edges = 3,
    };
    struct mix_net *net = mix_net_create(&together, 0, 1);

    (void)state;
    net->links[S1][R1].window = 1;
    mix_net_commit(net);
    mix_net_send(net, 0, at_share(1200, 400), 3 * NCM_SECOND);
    mix_net_run(net, NCM_SECOND);
    mix_net_send(net, 1, at_share(1200, 400), 2 * NCM_SECOND);
    mix_net_run(net, 2 * NCM_SECOND);
    MIX_EXPECT(net, net->nodes[T1].receivers[1].count, 900, 2100);
    mix_net_destroy(net);
}

static void a_flow_spreads_over_its_units(void **state)
{
    (void)state;
    for (uint64_t paced = 0; paced < 2; paced++) {
        struct mix_net *net = mix_net_create(&two_units, paced * RATE_BPS, 1);

        net->links[R1][T1].delay_us = 30 * NCM_MS;
        mix_net_commit(net);
        mix_net_send(net, 0, at_share(3000, 200), 2 * NCM_SECOND);
        mix_net_expect_all(net);
        MIX_EXPECT(net, (double)net->links[S1][T1].packets / (double)net->links[S1][R1].packets,
                   0.9, 1.1);
        MIX_EXPECT(net, net->nodes[T1].receivers[0].max_delay_us, 0, net->settings.latency_us);
        mix_net_destroy(net);
    }
}

static void the_windows_hold_300000_packets_a_second(void **state)
{
    struct mix_net *net = mix_net_create(&mix_butterfly, 0, 1);

    (void)state;
    mix_net_set_links(net, (struct mix_link){.repaired = 0.01, .repair_us = 2000});
    net->links[S2][R1].delay_us = 20 * NCM_MS;
    mix_net_commit(net);
    for (unsigned flow = 0; flow < 2; flow++)
        mix_net_send(net, flow,
                     (struct mix_sender){.period_us = 100, .burst = 30, .shortest = 1200},
                     100 * NCM_MS);
    mix_net_expect_all(net);
    /* All but those that came before R1 had heard from S2. */
    MIX_EXPECT(net, mix_net_status(net, R1).mixed_packets, 23000, 30000);
    mix_net_destroy(net);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_shared_link_carries_little_more_than_one_flow),
        cmocka_unit_test(the_hold_follows_the_skew),
        cmocka_unit_test(a_hold_that_rarely_pays_ends_until_it_would_again),
        cmocka_unit_test(the_surplus_of_a_tick_is_not_overtaken),
        cmocka_unit_test(small_datagrams_share_a_packet_but_never_wait_unmixed),
        cmocka_unit_test(equal_datagrams_give_equal_packets),
        cmocka_unit_test(the_unit_rate_passes_whole),
        cmocka_unit_test(a_paced_edge_stays_within_its_capacity),
        cmocka_unit_test(switching_plans_gives_a_paced_source_no_extra_slots),
        cmocka_unit_test(overload_is_dropped_at_a_paced_source),
        cmocka_unit_test(an_unpaced_source_queues_a_burst_but_not_an_overload),
        cmocka_unit_test(a_burst_beyond_the_queue_loses_its_oldest_datagrams),
        cmocka_unit_test(short_datagrams_at_a_low_rate_do_not_wait_for_a_full_symbol),
        cmocka_unit_test(full_symbols_at_a_low_rate_still_mix_and_keep_to_it),
        cmocka_unit_test(flows_that_are_mixed_at_their_source_take_turns_on_a_full_link),
        cmocka_unit_test(a_flow_spreads_over_its_units),
        cmocka_unit_test(the_windows_hold_300000_packets_a_second),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
