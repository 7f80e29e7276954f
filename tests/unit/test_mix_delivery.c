/* Datagrams arrive whole, once and in order; the harness fails on any that does not. */
#include "support/mix_net.h"
#include "support/test.h"

enum {
    SEEDS = 8,
    S3 = T2 + 1,
    R3,
    R4,
};

static const struct mix_sender assorted = {.period_us = 2000, .jitter_us = 3000, .longest = 3000};
static const struct mix_sender steady = {.period_us = 2000, .shortest = 1200};

/* Flow a reaches R3 by two ways, once mixed with b, and c joins there. */
static const struct mix_shape stages = {
    .flows = {{S1, 1, 1 << T1}, {S2, 1, 1 << T1 | 1 << T2}, {S3, 1, 1 << T1}},
    .n_flows = 3,
    .edges = {{S1, R1, 1, 0, false},
              {S2, R1, 2, 0, false},
              {R1, R3, 0, 1 << 0 | 1 << 1, false},
              {S1, R3, 1, 0, false},
              {S3, R3, 4, 0, false},
              {R3, R4, 0, 1 << 2 | 1 << 3 | 1 << 4, false},
              {S2, R4, 2, 0, false},
              {R4, T1, 0, 1 << 5 | 1 << 6, true},
              {R3, T1, 0, 1 << 2 | 1 << 4, true},
              {R1, T1, 0, 1 << 0 | 1 << 1, true},
              {R4, T2, 0, 1 << 6, true}},
    .n_edges = 11,
};

static void every_size_arrives_intact(void **state)
{
    static const size_t sizes[] = {0, 1, 1316, 1470, 1472, 8972, NCM_MAX_DATAGRAM};
    struct mix_net *net = mix_net_start(&mix_butterfly, 1);

    (void)state;
    for (size_t i = 0; i < 200; i++) {
        mix_net_submit(net, 0, sizes[i % NCM_COUNT(sizes)]);
        mix_net_submit(net, 1, sizes[ncm_rng_below(&net->rng, NCM_COUNT(sizes))]);
        mix_net_run(net, i % 3 ? 0 : ncm_rng_below(&net->rng, 50000));
    }
    /* Around the end of a symbol, with the next datagram's length on either side of it. */
    for (size_t length = MIX_PACKET_MAX - 40; length <= MIX_PACKET_MAX; length++) {
        mix_net_submit(net, 0, length);
        mix_net_submit(net, 0, length % 3);
        mix_net_run(net, NCM_SECOND);
    }
    mix_net_finish(net);
}

static void several_stages_decode_whatever_is_late(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 3 * SEEDS; seed++) {
        struct mix_net *net = mix_net_create(&stages, 0, seed);

        /* Any packet may be later on any link than a mixer waits or remembers; the sinks wait. */
        net->nodes[T1].extra_latency_us = net->nodes[T2].extra_latency_us = 10 * NCM_SECOND;
        mix_net_commit(net);
        for (unsigned e = 0; e < stages.n_edges; e++)
            net->links[stages.edges[e].from][stages.edges[e].to] = (struct mix_link){
                .delay_us = ncm_rng_below(&net->rng, seed % 2 ? 150000 : 5000),
                .jitter_us = ncm_rng_below(&net->rng, 12000),
                .repaired = 0.1,
                .repair_us = ncm_rng_below(&net->rng, 400000),
            };
        mix_net_send_all(net, assorted, 600 * NCM_MS);
        mix_net_run(net, NCM_SECOND);
        MIX_EXPECT(net, mix_net_status(net, R4).plain_packets, 1, UINT32_MAX);
        MIX_EXPECT(net, mix_net_status(net, R4).mixed_packets, seed % 2 ? 0 : 100, UINT32_MAX);
        mix_net_finish(net);
    }
}

static void holds_along_a_path_share_one_budget(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct mix_net *net = mix_net_start(&stages, seed);

        mix_net_send(net, 0, (struct mix_sender){.period_us = 50000, .shortest = 1200}, NCM_SECOND);
        mix_net_send(net, 1, steady, NCM_SECOND);
        mix_net_send(net, 2, (struct mix_sender){.period_us = 70000, .shortest = 1200}, NCM_SECOND);
        mix_net_expect_all(net);
        MIX_EXPECT(net, net->nodes[T1].receivers[1].max_delay_us, 0,
                   (double)net->settings.latency_us / 2 + 5 * NCM_MS);
        mix_net_destroy(net);
    }
}

static void a_flow_that_meets_itself_arrives_once(void **state)
{
    static const struct mix_shape diamond = {
        .flows = {{S1, 1, 1 << T1}},
        .n_flows = 1,
        .edges = {{S1, R1, 1, 0, false},
                  {S1, R2, 1, 0, false},
                  {R1, R2, 0, 1, false},
                  {R2, T1, 0, 6, true}},
        .n_edges = 4,
    };
    struct mix_net *net = mix_net_start(&diamond, 1);

    (void)state;
    net->links[S1][R1].jitter_us = 100 * NCM_MS;
    mix_net_send_all(net, assorted, NCM_SECOND);
    mix_net_finish(net);
}

static void a_flow_that_is_only_decoded_is_not_delivered(void **state)
{
    struct mix_shape shape = mix_butterfly;

    (void)state;
    shape.flows[0].sinks = 1 << T2;
    shape.flows[1].sinks = 1 << T1;

    struct mix_net *net = mix_net_start(&shape, 1);

    mix_net_send_all(net, assorted, NCM_SECOND);
    mix_net_expect_all(net);
    assert_int_equal(mix_net_status(net, T1).sinks[0].bytes, net->flows[1].bytes);
    mix_net_destroy(net);
}

static void a_silent_partner_is_not_waited_for(void **state)
{
    struct mix_net *net = mix_net_start(&mix_butterfly, 1);
    struct mix_receiver *receiver = &net->nodes[T2].receivers[0];

    (void)state;
    mix_net_send(net, 0, steady, 2 * NCM_SECOND);
    mix_net_send(net, 1, steady, NCM_SECOND / 2);
    mix_net_run(net, NCM_SECOND / 2 + net->settings.latency_us + 10 * NCM_MS);
    MIX_EXPECT(net, receiver->max_delay_us, 4 * NCM_MS, net->settings.latency_us);
    receiver->max_delay_us = 0;
    mix_net_expect_all(net);
    MIX_EXPECT_EQUAL(net, receiver->max_delay_us, 3 * NCM_MS);
    mix_net_destroy(net);
}

static void the_last_datagram_before_a_pause_arrives_in_time(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct mix_net *net = mix_net_start(&mix_butterfly, seed);

        mix_net_send_all(net, assorted, 100 * NCM_MS);
        mix_net_expect_all(net);
        MIX_EXPECT(net, net->nodes[T2].receivers[0].max_delay_us, 0, net->settings.latency_us);
        mix_net_destroy(net);
    }
}

static void after_hours_of_silence_a_datagram_leaves_at_once(void **state)
{
    struct mix_net *net = mix_net_start(&mix_butterfly, 1);

    (void)state;
    mix_net_send_all(net, assorted, 100 * NCM_MS);
    mix_net_run(net, NCM_SECOND * 3600 * 300);
    net->nodes[T2].receivers[0].max_delay_us = 0;
    mix_net_submit(net, 0, 10);
    mix_net_expect_all(net);
    MIX_EXPECT_EQUAL(net, net->nodes[T2].receivers[0].max_delay_us, 3 * NCM_MS);
    mix_net_destroy(net);
}

static void only_what_is_missing_is_lost_and_counted(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct mix_net *net = mix_net_start(&mix_line, seed);
        const struct mix_link *last = &net->links[R1][T1];

        net->links[S1][R1] = (struct mix_link){.jitter_us = 20000, .lost = 0.3};
        mix_net_send(net, 0, steady, NCM_SECOND);
        mix_net_run(net, 2 * NCM_SECOND);
        /* A sink learns of a loss from what follows it. */
        net->links[S1][R1].lost = 0;
        mix_net_submit(net, 0, 1);
        mix_net_run(net, NCM_SECOND);
        MIX_EXPECT_EQUAL(net, net->nodes[T1].receivers[0].count, last->packets);
        MIX_EXPECT_EQUAL(net, mix_net_status(net, T1).sinks[0].lost,
                         net->flows[0].count - last->packets);
        mix_net_destroy(net);
    }
}

static void losses_of_mixed_and_cut_datagrams_are_counted(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct mix_net *net = mix_net_start(&mix_butterfly, seed);

        mix_net_set_links(net,
                          (struct mix_link){.repaired = 0.02, .repair_us = 200000, .lost = 0.02});
        mix_net_send_all(net, assorted, NCM_SECOND);
        mix_net_run(net, 2 * NCM_SECOND);
        mix_net_set_links(net, (struct mix_link){0});
        mix_net_submit(net, 1, 100);
        mix_net_run(net, 5 * NCM_SECOND);

        struct ncm_mix_status status = mix_net_status(net, T1);

        MIX_EXPECT_EQUAL(net, status.sinks[1].datagrams + status.sinks[1].lost,
                         net->flows[1].count);
        MIX_EXPECT(net, status.sinks[1].lost, 1, 250);
        MIX_EXPECT(net, status.drops[NCM_MIX_DROP_LATE], 1, 100);
        MIX_EXPECT(net, status.drops[NCM_MIX_DROP_UNDECODABLE], 1, 100);
        mix_net_destroy(net);
    }
}

static void a_gap_is_skipped_after_the_latency(void **state)
{
    struct mix_net *net = mix_net_start(&mix_line, 1);

    (void)state;
    for (unsigned i = 0; i < 3; i++) {
        net->links[S1][R1].lost = i == 1;
        mix_net_submit(net, 0, 100);
        mix_net_run(net, NCM_MS);
    }
    mix_net_run(net, NCM_SECOND);
    assert_int_equal(net->nodes[T1].receivers[0].count, 2);
    assert_int_equal(net->nodes[T1].receivers[0].max_delay_us,
                     net->settings.latency_us + 2 * NCM_MS);
    mix_net_destroy(net);
}

static void a_sink_that_was_not_run_reads_on_before_it_skips(void **state)
{
    struct mix_net *net = mix_net_start(&mix_line, 1);

    (void)state;
    for (unsigned i = 0; i < 3; i++) {
        net->links[R1][T1].delay_us = i == 1 ? 310 * NCM_MS : NCM_MS;
        mix_net_submit(net, 0, 100);
        mix_net_run(net, 5 * NCM_MS);
    }
    net->now_us += 290 * NCM_MS;
    mix_net_finish(net);
}

static void switching_plans_loses_nothing(void **state)
{
    struct mix_shape direct = mix_butterfly;

    (void)state;
    direct.edges[0] = (struct mix_edge){S1, T1, 1, 0, true};
    direct.edges[1] = (struct mix_edge){S1, T2, 1, 0, true};
    direct.edges[2] = (struct mix_edge){S2, T1, 2, 0, true};
    direct.edges[3] = (struct mix_edge){S2, T2, 2, 0, true};
    direct.n_edges = 4;
    for (uint64_t seed = 0; seed < SEEDS / 2; seed++) {
        struct mix_net *net = mix_net_create(&mix_butterfly, seed % 2 * 8000000, seed);

        mix_net_set_links(
            net, (struct mix_link){.jitter_us = 9000, .repaired = 0.05, .repair_us = 5000});
        mix_net_commit(net);
        mix_net_send_all(net, assorted, 3 * NCM_SECOND);
        for (unsigned i = 0; i < 40; i++) {
            net->shape = ncm_rng_below(&net->rng, 2) ? direct : mix_butterfly;

            uint32_t plan = mix_net_install(net);

            /* Nodes hear of a plan one by one, and one plan in four is given up. */
            for (unsigned node = 0; node <= T2 && i % 4; node++) {
                mix_net_activate(net, node, plan);
                mix_net_run(net, ncm_rng_below(&net->rng, 30000));
            }
        }
        mix_net_finish(net);
    }
}

static void a_plan_is_retired_only_when_superseded_and_idle(void **state)
{
    struct mix_net *net = mix_net_start(&mix_line, 1);
    uint32_t plan = mix_net_install(net);

    (void)state;
    mix_net_activate(net, R1, plan);
    mix_net_send(net, 0, (struct mix_sender){.period_us = NCM_SECOND}, 60 * NCM_SECOND);
    mix_net_expect_all(net);
    mix_net_submit(net, 0, 1);
    mix_net_run(net, NCM_SECOND);
    assert_int_equal(mix_net_status(net, R1).drops[NCM_MIX_DROP_UNKNOWN_PLAN], 1);
    mix_net_activate(net, S1, plan);
    mix_net_submit(net, 0, 2);
    mix_net_run(net, NCM_SECOND);
    assert_int_equal(net->nodes[T1].receivers[0].next, net->flows[0].count);
    mix_net_destroy(net);
}

static void clock_errors_and_steps_lose_nothing(void **state)
{
    static const int64_t errors_us[] = {3000,          -3000,         200000,     -200000,
                                        INT64_MAX / 3, INT64_MIN / 3, -3600000000};

    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct mix_net *net = mix_net_create(&mix_butterfly, seed % 2 * 4800000, seed);
        uint32_t plan = mix_net_commit(net);

        mix_net_send_all(net, steady, 2 * NCM_SECOND);
        for (unsigned i = 0; i < 20; i++) {
            mix_net_misalign(net, i % 2, plan,
                             errors_us[ncm_rng_below(&net->rng, NCM_COUNT(errors_us))]);
            mix_net_run(net, 100 * NCM_MS);
        }
        mix_net_finish(net);
    }
}

static void a_restarted_node_resumes_with_nothing_old(void **state)
{
    (void)state;
    for (unsigned node = S1; node <= T1; node++) {
        struct mix_net *net = mix_net_start(&mix_butterfly, node);

        mix_net_set_links(net, (struct mix_link){.delay_us = 10000, .jitter_us = 15000});
        mix_net_send_all(net, assorted, 2 * NCM_SECOND);
        mix_net_run(net, NCM_SECOND / 2);
        /* Packets from before are still on their way when the first new ones arrive. */
        mix_net_restart(net, node);
        mix_net_commit(net);
        mix_net_run(net, NCM_SECOND / 2);

        struct mix_receiver before = net->nodes[T1].receivers[1];

        mix_net_run(net, 5 * NCM_SECOND);
        MIX_EXPECT(net, before.next, 400, 500);
        MIX_EXPECT_EQUAL(net, net->nodes[T1].receivers[1].count - before.count,
                         net->flows[1].count - before.next);
        if (node == T1)
            MIX_EXPECT_EQUAL(net, mix_net_status(net, T1).sinks[1].lost, 0);
        mix_net_destroy(net);
    }
}

static void a_restarted_source_does_not_use_an_old_plan(void **state)
{
    struct mix_net *net = mix_net_start(&mix_line, 1);

    (void)state;
    for (unsigned i = 0; i < 2; i++) {
        net->shape.flows[0].source = i ? S1 : S2;
        mix_net_configure(net, S1);
    }
    mix_net_submit(net, 0, 10);
    mix_net_run(net, 50 * NCM_MS);
    assert_int_equal(net->links[S1][R1].packets, 0);
    mix_net_commit(net);
    mix_net_finish(net);
}

static void reconfiguring_keeps_what_stays(void **state)
{
    struct mix_shape shape = mix_butterfly;

    (void)state;
    shape.flows[0].sinks = 1 << T2;

    struct mix_net *net = mix_net_start(&shape, 1);

    mix_net_set_links(net, (struct mix_link){.jitter_us = 20000});
    mix_net_send_all(net, assorted, NCM_SECOND);
    mix_net_run(net, NCM_SECOND / 2);
    net->shape = mix_butterfly; /* T1 gains a sink, in front of the one that it has */
    for (unsigned node = S1; node <= T2; node++)
        mix_net_configure(net, node);
    mix_net_commit(net);
    mix_net_run(net, 2 * NCM_SECOND);

    struct ncm_mix_status status = mix_net_status(net, T1);

    MIX_EXPECT(net, status.sinks[0].datagrams, 250, 275);
    assert_int_equal(status.sinks[0].lost, 0);
    assert_int_equal(status.sinks[1].datagrams, net->flows[1].count);
    assert_int_equal(mix_net_status(net, S1).sources[0].datagrams, net->flows[0].count);
    mix_net_destroy(net);
}

static void without_a_plan_datagrams_wait_briefly(void **state)
{
    struct mix_net *net = mix_net_create(&mix_line, 0, 1);

    (void)state;
    mix_net_send(net, 0, steady, NCM_SECOND);
    mix_net_run(net, NCM_SECOND);
    mix_net_commit(net);
    mix_net_run(net, NCM_SECOND);

    struct ncm_mix_status status = mix_net_status(net, S1);
    const struct mix_receiver *receiver = &net->nodes[T1].receivers[0];

    MIX_EXPECT(net, receiver->max_delay_us, net->settings.latency_us, 2 * net->settings.latency_us);
    assert_int_equal(status.drops[NCM_MIX_DROP_NO_PLAN], net->flows[0].count - receiver->count);
    assert_int_equal(status.sources[0].dropped, status.drops[NCM_MIX_DROP_NO_PLAN]);
    assert_int_equal(mix_net_status(net, T1).sinks[0].lost, 0);
    mix_net_destroy(net);
}

static void a_datagram_cut_off_by_a_plan_is_lost_whole(void **state)
{
    struct mix_net *net = mix_net_start(&mix_line, 1);

    (void)state;
    net->links[S1][R1].window = 1;
    mix_net_submit(net, 0, 20000);
    mix_net_run(net, 5 * NCM_MS);
    net->shape.n_edges = 0;
    mix_net_commit(net);
    mix_net_run(net, NCM_SECOND);
    net->shape = mix_line;
    mix_net_commit(net);
    mix_net_submit(net, 0, 20000);
    mix_net_run(net, NCM_SECOND);
    assert_int_equal(mix_net_status(net, S1).sources[0].dropped, 1);
    assert_int_equal(mix_net_status(net, T1).sinks[0].lost, 1);
    assert_int_equal(net->nodes[T1].receivers[0].next, 2);
    mix_net_destroy(net);
}

static void a_sink_beside_its_source_needs_no_plan(void **state)
{
    static const struct mix_shape alone = {.flows = {{S1, 1, 1 << S1}}, .n_flows = 1};
    struct mix_net *net = mix_net_create(&alone, 0, 1);

    (void)state;
    mix_net_send_all(net, assorted, NCM_SECOND);
    mix_net_expect_all(net);
    assert_int_equal(net->nodes[S1].receivers[0].max_delay_us, 0);
    mix_net_destroy(net);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_size_arrives_intact),
        cmocka_unit_test(several_stages_decode_whatever_is_late),
        cmocka_unit_test(holds_along_a_path_share_one_budget),
        cmocka_unit_test(a_flow_that_meets_itself_arrives_once),
        cmocka_unit_test(a_flow_that_is_only_decoded_is_not_delivered),
        cmocka_unit_test(a_silent_partner_is_not_waited_for),
        cmocka_unit_test(the_last_datagram_before_a_pause_arrives_in_time),
        cmocka_unit_test(after_hours_of_silence_a_datagram_leaves_at_once),
        cmocka_unit_test(only_what_is_missing_is_lost_and_counted),
        cmocka_unit_test(losses_of_mixed_and_cut_datagrams_are_counted),
        cmocka_unit_test(a_gap_is_skipped_after_the_latency),
        cmocka_unit_test(a_sink_that_was_not_run_reads_on_before_it_skips),
        cmocka_unit_test(switching_plans_loses_nothing),
        cmocka_unit_test(a_plan_is_retired_only_when_superseded_and_idle),
        cmocka_unit_test(clock_errors_and_steps_lose_nothing),
        cmocka_unit_test(a_restarted_node_resumes_with_nothing_old),
        cmocka_unit_test(a_restarted_source_does_not_use_an_old_plan),
        cmocka_unit_test(reconfiguring_keeps_what_stays),
        cmocka_unit_test(without_a_plan_datagrams_wait_briefly),
        cmocka_unit_test(a_datagram_cut_off_by_a_plan_is_lost_whole),
        cmocka_unit_test(a_sink_beside_its_source_needs_no_plan),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
