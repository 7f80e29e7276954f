/* Which slow path a node goes on without, and which feeders it slows for a lane that is behind. */
#include "support/mix_net.h"
#include "support/test.h"

enum {
    R3 = MIX_R3,
};

#define SILENT NCM_NEVER

static const struct mix_sender steady = {.period_us = 2000, .shortest = 1200};

/* T1 is protected. R1 also serves T2, which is not, and R2 passes the spare on. */
static const struct mix_shape forked = {
    .flows = {{S1, 1, 1 << T1 | 1 << T2}},
    .n_flows = 1,
    .edges = {{S1, R2, 1, 0, false},
              {R2, T1, 0, 1, true},
              {S1, R1, 1, 0, false},
              {R1, T1, 0, 4, true},
              {R1, T2, 0, 4, true}},
    .n_edges = 5,
    .protect = 1 << T1,
    .expendable = 1 << 0 | 1 << 1 | 1 << 3,
};

/* Says that a link is so far behind, as the links do every 10 ms. */
static struct ncm_feeders tell(struct mix_net *net, unsigned from, unsigned to, uint64_t wait_us)
{
    struct mix_node *node = &net->nodes[from];

    node->wake_us = net->now_us;
    return ncm_mix_feeders(node->mix, to, 0,
                           &(struct ncm_backlog){net->now_us + node->clock_us, wait_us, 0});
}

/* Makes a link take one packet a second. */
static void stall(struct mix_net *net, unsigned from, unsigned to)
{
    net->links[from][to] = (struct mix_link){.delay_us = NCM_SECOND, .window = 1};
}

static uint64_t queued_bytes(const struct mix_net *net, unsigned flow)
{
    return mix_net_status(net, S1).sources[flow].queued_bytes;
}

static void one_stalled_path_pauses_no_source(void **state)
{
    static const unsigned relays[] = {R1, R2, R3};

    (void)state;
    for (unsigned i = 0; i < NCM_COUNT(relays); i++) {
        struct mix_net *net = mix_net_start(&mix_three_relays, i);

        stall(net, S1, relays[i]);
        mix_net_send_all(net, steady, NCM_SECOND / 2);
        for (uint64_t wait_us = 0; wait_us < NCM_SECOND / 2; wait_us += 10 * NCM_MS) {
            tell(net, S1, relays[i], wait_us);
            mix_net_run(net, 10 * NCM_MS);
            MIX_EXPECT_EQUAL(net, queued_bytes(net, 0) + queued_bytes(net, 1), 0);
        }
        mix_net_finish(net);
    }
}

static void of_two_stalled_paths_the_source_waits_for_the_better(void **state)
{
    (void)state;
    for (unsigned worse = 0; worse < 2; worse++) {
        struct mix_net *net = mix_net_start(&mix_three_relays, worse);

        stall(net, S1, R1);
        stall(net, S1, R2);
        mix_net_send_all(net, steady, NCM_SECOND);
        for (unsigned i = 0; i < 20; i++) {
            tell(net, S1, R1, worse == 0 ? 90 * NCM_MS : 20 * NCM_MS);
            tell(net, S1, R2, worse == 1 ? 90 * NCM_MS : 20 * NCM_MS);
            mix_net_run(net, 10 * NCM_MS);
        }
        MIX_EXPECT_EQUAL(net, queued_bytes(net, worse), 0);
        MIX_EXPECT(net, queued_bytes(net, !worse), 100000, 130000);
        mix_net_destroy(net);
    }
}

static void beside_a_silent_path_the_source_waits_for_a_slow_one(void **state)
{
    struct mix_net *net = mix_net_start(&mix_three_relays, 1);

    (void)state;
    stall(net, S1, R1);
    mix_net_send(net, 0, steady, NCM_SECOND);
    for (unsigned i = 0; i < 20; i++) {
        tell(net, S1, R3, SILENT);
        assert_false(tell(net, S1, R1, NCM_SECOND).unchecked);
        mix_net_run(net, 10 * NCM_MS);
    }
    MIX_EXPECT(net, queued_bytes(net, 0), 100000, 130000);
    mix_net_destroy(net);
}

static void a_source_waits_for_an_unprotected_terminal_unless_its_link_is_silent(void **state)
{
    (void)state;
    for (unsigned silent = 0; silent < 2; silent++) {
        struct mix_net *net = mix_net_start(&forked, silent);

        stall(net, S1, R1);
        mix_net_send(net, 0, steady, NCM_SECOND);
        for (unsigned i = 0; i < 20; i++) {
            tell(net, S1, R1, silent ? SILENT : NCM_SECOND);
            mix_net_run(net, 10 * NCM_MS);
        }
        MIX_EXPECT_EQUAL(net, queued_bytes(net, 0) == 0, silent);
        mix_net_destroy(net);
    }
}

static void a_relay_slows_only_a_feeder_that_has_no_other_use(void **state)
{
    struct mix_net *net = mix_net_start(&forked, 1);
    struct ncm_feeders captive = tell(net, R2, T1, NCM_SECOND);
    struct ncm_feeders shared = tell(net, R1, T1, NCM_SECOND);

    (void)state;
    assert_true(captive.count == 1 && captive.lanes[0].link == S1 && !captive.unchecked);
    assert_true(shared.count == 0 && shared.unchecked);
    /* The unprotected terminal needs every packet. */
    shared = tell(net, R1, T2, 2 * NCM_SECOND);
    assert_true(shared.count == 1 && !shared.unchecked);
    mix_net_destroy(net);
}

static void a_lane_sheds_an_overload_but_not_a_burst(void **state)
{
    struct mix_net *net = mix_net_start(&forked, 1);

    (void)state;
    for (unsigned burst = 0; burst < 3; burst++) {
        for (unsigned i = 0; i < 100; i++) {
            assert_int_equal(tell(net, R1, T1, NCM_SECOND).kept_us, 0);
            mix_net_run(net, 10 * NCM_MS);
        }
        mix_net_run(net, 100 * NCM_MS);
    }
    for (unsigned i = 0; i < 120; i++) {
        tell(net, R1, T1, NCM_SECOND);
        mix_net_run(net, 10 * NCM_MS);
    }
    assert_int_equal(tell(net, R1, T1, NCM_SECOND).kept_us, net->settings.latency_us / 2);
    mix_net_destroy(net);
}

static void two_links_never_shed_within_the_latency_of_each_other(void **state)
{
    struct mix_net *net = mix_net_start(&mix_three_relays, 1);
    struct ncm_backlog shed = {net->now_us + net->nodes[S1].clock_us, 50 * NCM_MS, 7};

    (void)state;
    assert_true(ncm_mix_feeders(net->nodes[S1].mix, R1, 0, &shed).unchecked);
    assert_int_equal(mix_net_status(net, S1).drops[NCM_MIX_DROP_SHED], 7);
    mix_net_run(net, net->settings.latency_us - 1);
    assert_false(tell(net, S1, R2, 55 * NCM_MS).unchecked);
    mix_net_run(net, 1);
    assert_true(tell(net, S1, R2, 55 * NCM_MS).unchecked);
    /* Nor for as long as the second may still hold what the first has shed. */
    shed.now_us = net->now_us + net->nodes[S1].clock_us;
    ncm_mix_feeders(net->nodes[S1].mix, R1, 0, &shed);
    for (unsigned i = 0; i < 50; i++) {
        assert_false(tell(net, S1, R2, SILENT).unchecked);
        mix_net_run(net, 10 * NCM_MS);
    }
    mix_net_destroy(net);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_stalled_path_pauses_no_source),
        cmocka_unit_test(of_two_stalled_paths_the_source_waits_for_the_better),
        cmocka_unit_test(beside_a_silent_path_the_source_waits_for_a_slow_one),
        cmocka_unit_test(a_source_waits_for_an_unprotected_terminal_unless_its_link_is_silent),
        cmocka_unit_test(a_relay_slows_only_a_feeder_that_has_no_other_use),
        cmocka_unit_test(a_lane_sheds_an_overload_but_not_a_burst),
        cmocka_unit_test(two_links_never_shed_within_the_latency_of_each_other),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
