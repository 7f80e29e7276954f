/* One link that is narrow, shared or lossy: it is filled, not flooded. */
#include <string.h>

#include "support/rig_links.h"

#define RUN_US (6 * NCM_SECOND)

static const struct rig_path narrow = {12 * MBIT, .rtt_ms = 30, .queue_ms = 60};

static struct rig *overloaded(uint64_t seed, const char *text, struct rig_path path)
{
    struct rig *rig = rig_shaped(seed, NULL, text, path);

    rig_send(rig, "a", rig_stream(2 * path.rate_bps));
    return rig;
}

static void an_overloaded_link_is_filled_and_its_queue_kept_short(void **state)
{
    static const struct rig_path paths[] = {
        {12 * MBIT, 30, .queue_ms = 60},
        {20 * MBIT, 1, .queue_ms = 100},
        {3 * MBIT, 80, .queue_ms = 2000},
        {12 * MBIT, 30, 60, .jitter_ms = 15},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(paths); i++) {
        struct rig *rig = overloaded(i, RIG_PAIR, paths[i]);
        struct rig_figures figures = rig_measure(rig, paths[i].rate_bps, RUN_US);

        RIG_WITHIN(rig, figures.sends, 0.9, 1.05);
        RIG_WITHIN(rig, figures.delivers, 0.85, 1);
        RIG_WITHIN(rig, figures.median_ms - paths[i].rtt_ms / 2.0, 0, 80);
        RIG_WITHIN(rig, rig_status(rig, "t")->sinks[0].counters.lost, 0, 0);
        rig_destroy(rig);
    }
}

static void loss_without_delay_sets_a_ceiling(void **state)
{
    static const struct rig_path paths[] = {
        {12 * MBIT, 30, .queue_ms = 5},
        {12 * MBIT, 2, .queue_ms = 3},
        {12 * MBIT, 30, .burst_bytes = 15000},
        {8 * MBIT, 10, .burst_bytes = 100000},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(paths); i++) {
        struct rig *rig = overloaded(i, RIG_PAIR, paths[i]);
        struct rig_figures figures = rig_measure(rig, paths[i].rate_bps, RUN_US);

        RIG_WITHIN(rig, figures.sends, 0.9, 1.25);
        RIG_WITHIN(rig, figures.delivers, 0.75, 1);
        rig_destroy(rig);
    }
}

static void a_very_slow_link_is_filled_and_stays_up(void **state)
{
    struct rig_path path = {256000, 40, .queue_ms = 300};
    struct rig *rig = overloaded(1, RIG_PAIR, path);
    struct rig_figures figures = rig_measure(rig, path.rate_bps, 30 * NCM_SECOND);

    (void)state;
    RIG_WITHIN(rig, figures.sends, 0.9, 1.15);
    RIG_WITHIN(rig, figures.delivers, 0.75, 1);
    RIG_WITHIN(rig, rig_link(rig, "s", "t")->downs, 0, 0);
    rig_destroy(rig);
}

/* On such a link a few packets make a measurement, and chance may take all the long ones. */
static void a_run_of_losses_does_not_choke_a_slow_link(void **state)
{
    struct rig_path path = {500000, 15, .queue_ms = 80, .loss = 0.15};

    (void)state;
    for (uint64_t seed = 0; seed < 10; seed++) {
        struct rig *rig = overloaded(seed, RIG_PAIR, path);

        for (unsigned i = 0; i < 20; i++)
            RIG_WITHIN(rig, rig_measure(rig, path.rate_bps, 3 * NCM_SECOND).sends, 0.25, 2);
        rig_destroy(rig);
    }
}

static void the_rate_follows_the_link_down_and_up(void **state)
{
    (void)state;
    for (unsigned queue_ms = 5; queue_ms < 100; queue_ms += 55) {
        struct rig_path path = {12 * MBIT, 30, .queue_ms = queue_ms};
        struct rig *rig = overloaded(queue_ms, RIG_PAIR, path);

        rig_run(rig, 2 * NCM_SECOND);
        for (unsigned step = 0; step < 2; step++) {
            path.rate_bps = step ? 12 * MBIT : 6 * MBIT;
            rig_shape(rig, "s", "t", path);
            struct rig_figures figures = rig_measure(rig, path.rate_bps, 4 * NCM_SECOND);

            RIG_WITHIN(rig, figures.sends, 0.85, 1.25);
            RIG_WITHIN(rig, figures.delivers, 0.75, 1);
        }
        rig_destroy(rig);
    }
}

static void random_loss_is_not_taken_for_congestion(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 4; seed++) {
        struct rig_path path = {40 * MBIT, 90, 60, .loss = seed % 2 ? 0.15 : 0};
        struct rig *rig = rig_shaped(seed, NULL, RIG_PAIR, path);

        path.loss = 0.15;
        rig_shape(rig, "s", "t", path);
        rig_send(rig, "a", rig_stream(20 * MBIT));
        rig_run(rig, 4 * NCM_SECOND);
        rig_drain(rig);
        RIG_WITHIN(rig, rig_lost_share(rig, "t", "a"), 0, 0.001);
        rig_destroy(rig);
    }
}

static void loss_that_begins_on_a_full_link_does_not_empty_it(void **state)
{
    struct rig_path path = narrow;
    struct rig *rig = overloaded(1, RIG_PAIR, path);

    (void)state;
    rig_run(rig, 2 * NCM_SECOND);
    path.loss = 0.15;
    rig_shape(rig, "s", "t", path);
    RIG_WITHIN(rig, rig_measure(rig, path.rate_bps, RUN_US).sends, 0.85, 1.1);
    rig_destroy(rig);
}

static void marks_keep_the_queue_short_without_loss(void **state)
{
    struct rig_path path = {12 * MBIT, 30, 12, .mark_ms = 2};
    struct rig *rig = overloaded(1, RIG_PAIR, path);

    (void)state;
    rig_run(rig, NCM_SECOND);
    rig_wire(rig, "s", "t")->bottleneck.overflowed = 0;
    RIG_WITHIN(rig, rig_measure(rig, path.rate_bps, RUN_US).delivers, 0.8, 1);
    RIG_WITHIN(rig, rig_wire(rig, "s", "t")->bottleneck.overflowed, 0, 0);
    rig_destroy(rig);
}

static void a_link_shares_with_cubic_and_drains_its_queue_once_that_ends(void **state)
{
    (void)state;
    for (uint64_t tcp_first = 0; tcp_first < 2; tcp_first++) {
        struct rig *rig = rig_shaped(2 + tcp_first, NULL, RIG_PAIR, narrow);

        rig->cubic.rtt_us = narrow.rtt_ms * NCM_MS;
        for (unsigned turn = 0; turn < 2; turn++) {
            rig_run(rig, 2 * NCM_SECOND);
            if (turn == tcp_first)
                rig_send(rig, "a", rig_stream(24 * MBIT));
            else
                rig->cubic.bottleneck = &rig_wire(rig, "s", "t")->bottleneck;
        }
        rig->cubic.delivered_bytes = 0;
        RIG_WITHIN(rig, rig_measure(rig, narrow.rate_bps, 12 * NCM_SECOND).delivers, 0.3, 0.7);
        RIG_WITHIN(rig, 8 * (double)rig->cubic.delivered_bytes / 12 / 12e6, 0.3, 0.7);
        RIG_EXPECT(rig, rig_link(rig, "s", "t")->competing, "s does not say that it competes");
        rig->cubic.bottleneck = NULL;
        rig_run(rig, 5 * NCM_SECOND);
        RIG_WITHIN(rig, rig_measure(rig, narrow.rate_bps, 2 * NCM_SECOND).median_ms, 0, 80);
        RIG_EXPECT(rig, !rig_link(rig, "s", "t")->competing, "s still competes");
        rig_destroy(rig);
    }
}

static void a_link_that_comes_late_gets_its_share_from_another(void **state)
{
    struct rig *rig = overloaded(1, RIG_TWO_PAIRS, narrow);

    (void)state;
    rig_wire(rig, "u", "w")->shared = &rig_wire(rig, "s", "t")->bottleneck;
    rig_run(rig, 2 * NCM_SECOND);
    rig_send(rig, "b", rig_stream(24 * MBIT));
    RIG_WITHIN(rig, rig_measure(rig, narrow.rate_bps, RUN_US).delivers, 0.35, 0.6);
    RIG_WITHIN(rig, rig_share(rig, "w", "b", narrow.rate_bps, RUN_US), 0.35, 0.6);
    rig_destroy(rig);
}

static void a_link_is_filled_both_ways_at_once(void **state)
{
    struct rig *rig =
        overloaded(1, RIG_PAIR "duplex=yes [flow b] source=t [terminal s] demands=b", narrow);

    (void)state;
    rig_send(rig, "b", rig_stream(24 * MBIT));
    RIG_WITHIN(rig, rig_measure(rig, narrow.rate_bps, RUN_US).delivers, 0.85, 1);
    RIG_WITHIN(rig, rig_share(rig, "s", "b", narrow.rate_bps, RUN_US), 0.85, 1);
    rig_destroy(rig);
}

static void bandwidth_is_a_ceiling_with_congestion_control_or_without(void **state)
{
    (void)state;
    for (uint64_t off = 0; off < 2; off++) {
        struct rig *rig = overloaded(off,
                                     off ? RIG_BRIEF "; congestion=no" RIG_LINK "bandwidth=5mbit"
                                         : RIG_PAIR "bandwidth=5mbit",
                                     narrow);

        RIG_WITHIN(rig, rig_measure(rig, 5 * MBIT, 3 * NCM_SECOND).sends, 0.97, 1.002);
        RIG_EXPECT(rig,
                   rig_status(rig, "s")->sources[0].counters.limit == NCM_LIMIT_BANDWIDTH &&
                       strstr(rig->log, "the link to t is at its \"bandwidth\""),
                   "s does not say so");
        rig_edit(rig, RIG_PAIR "bandwidth=8mbit");
        rig_reload(rig, "s");
        RIG_WITHIN(rig, rig_measure(rig, 8 * MBIT, NCM_SECOND).sends, 0.97, 1.005);
        rig_destroy(rig);
    }
}

static void with_congestion_control_off_a_link_sends_what_it_is_offered(void **state)
{
    struct rig *rig = overloaded(1, RIG_BRIEF "; congestion=no" RIG_LINK, narrow);

    (void)state;
    RIG_WITHIN(rig, rig_measure(rig, narrow.rate_bps, NCM_SECOND).sends, 2, 5);
    rig_destroy(rig);
}

static void the_status_and_the_log_tell_what_a_full_link_carries(void **state)
{
    struct rig *rig = overloaded(1, RIG_PAIR, narrow);

    (void)state;
    RIG_EXPECT(rig, !rig_link(rig, "s", "t")->filled, "an idle link passes for full");
    rig_run(rig, 3 * NCM_SECOND);
    struct ncm_link_status link = *rig_link(rig, "s", "t");
    const struct ncm_source_status *source = rig_status(rig, "s")->sources;

    RIG_WITHIN(rig, link.capacity_bps, 11.5e6, 12.5e6);
    RIG_WITHIN(rig, link.queue_delay_us, 500, 30000);
    assert_true(link.filled && link.limit == NCM_LIMIT_CONGESTION);
    assert_int_equal(source->counters.limit, NCM_LIMIT_CONGESTION);
    assert_string_equal(source->limit_link.neighbor, "t");
    assert_non_null(strstr(rig->log, "s: link to t is full at about 12"));
    assert_non_null(strstr(rig->log, "s: flow a is dropping datagrams: the link to t is full"));
    rig_drain(rig);
    assert_int_equal(rig_link(rig, "s", "t")->limit, NCM_LIMIT_NONE);
    assert_int_equal(rig_status(rig, "s")->sources[0].counters.limit, NCM_LIMIT_NONE);
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_overloaded_link_is_filled_and_its_queue_kept_short),
        cmocka_unit_test(loss_without_delay_sets_a_ceiling),
        cmocka_unit_test(a_very_slow_link_is_filled_and_stays_up),
        cmocka_unit_test(a_run_of_losses_does_not_choke_a_slow_link),
        cmocka_unit_test(the_rate_follows_the_link_down_and_up),
        cmocka_unit_test(random_loss_is_not_taken_for_congestion),
        cmocka_unit_test(loss_that_begins_on_a_full_link_does_not_empty_it),
        cmocka_unit_test(marks_keep_the_queue_short_without_loss),
        cmocka_unit_test(a_link_shares_with_cubic_and_drains_its_queue_once_that_ends),
        cmocka_unit_test(a_link_that_comes_late_gets_its_share_from_another),
        cmocka_unit_test(a_link_is_filled_both_ways_at_once),
        cmocka_unit_test(bandwidth_is_a_ceiling_with_congestion_control_or_without),
        cmocka_unit_test(with_congestion_control_off_a_link_sends_what_it_is_offered),
        cmocka_unit_test(the_status_and_the_log_tell_what_a_full_link_carries),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
