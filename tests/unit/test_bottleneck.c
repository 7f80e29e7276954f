#include "sim/bottleneck.h"
#include "support/test.h"

/* At this rate a byte takes a microsecond. */
#define RATE_BPS 8000000
#define START_US (5 * NCM_SECOND)

/* Of a packet offered `at_us` after the start: how long after the start it leaves, or NCM_NEVER. */
static uint64_t leaves(struct ncm_bottleneck *bottleneck, size_t bytes, uint64_t at_us)
{
    uint64_t leaves_us = ncm_bottleneck_pass(bottleneck, bytes, START_US + at_us).leaves_us;

    return leaves_us == NCM_NEVER ? NCM_NEVER : leaves_us - START_US;
}

static void all_zero_passes_everything_at_once(void **state)
{
    struct ncm_bottleneck bottleneck = {0};

    (void)state;
    for (int i = 0; i < 100; i++)
        assert_int_equal(leaves(&bottleneck, 65535, 7), 7);
    assert_int_equal(bottleneck.passed_bytes, 100 * 65535);
}

static void packets_leave_one_after_another_and_idling_earns_nothing(void **state)
{
    struct ncm_bottleneck bottleneck = {.rate_bps = RATE_BPS, .queue_us = NCM_SECOND};

    (void)state;
    assert_int_equal(leaves(&bottleneck, 1000, 0), 1000);
    assert_int_equal(leaves(&bottleneck, 500, 0), 1500);
    assert_int_equal(leaves(&bottleneck, 100, 1200), 1600);
    assert_int_equal(leaves(&bottleneck, 1000, 90000), 91000);
    assert_int_equal(leaves(&bottleneck, 1000, 90000), 92000);
}

static void a_full_queue_drops_the_newcomer_which_takes_no_time(void **state)
{
    struct ncm_bottleneck bottleneck = {.rate_bps = RATE_BPS, .queue_us = 2000};

    (void)state;
    for (uint64_t i = 1; i <= 3; i++)
        assert_int_equal(leaves(&bottleneck, 1000, 0), i * 1000);
    assert_int_equal(leaves(&bottleneck, 1000, 0), NCM_NEVER);
    assert_int_equal(leaves(&bottleneck, 40, 999), NCM_NEVER);
    assert_int_equal(leaves(&bottleneck, 1000, 1000), 4000);
    assert_int_equal(bottleneck.overflowed, 2);
    assert_int_equal(bottleneck.offered_bytes, 5040);
    assert_int_equal(bottleneck.passed_bytes, 4000);
}

static void packets_of_under_a_microsecond_still_add_up(void **state)
{
    struct ncm_bottleneck bottleneck = {.rate_bps = 1000000000, .queue_us = NCM_SECOND};

    (void)state;
    for (int i = 1; i < 1000; i++)
        leaves(&bottleneck, 100, 0);
    assert_int_equal(leaves(&bottleneck, 100, 0), 800);
}

static void a_policer_passes_its_bucket_at_once_and_then_its_rate(void **state)
{
    struct ncm_bottleneck bottleneck = {
        .rate_bps = RATE_BPS, .queue_us = NCM_SECOND, .burst_bytes = 3000};

    (void)state;
    for (uint64_t at_us = 0; at_us <= NCM_SECOND; at_us += NCM_SECOND) {
        for (int i = 0; i < 3; i++)
            assert_int_equal(leaves(&bottleneck, 1000, at_us), at_us);
        assert_int_equal(leaves(&bottleneck, 1000, at_us + 999), NCM_NEVER);
        assert_int_equal(leaves(&bottleneck, 1000, at_us + 1000), at_us + 1000);
    }
    assert_int_equal(leaves(&bottleneck, 3001, 9 * NCM_SECOND), NCM_NEVER);
    assert_int_equal(bottleneck.overflowed, 3);
}

static void a_packet_over_the_mtu_is_dropped_before_the_queue(void **state)
{
    struct ncm_bottleneck bottleneck = {.rate_bps = RATE_BPS, .mtu = 1340};

    (void)state;
    assert_int_equal(leaves(&bottleneck, 1341, 0), NCM_NEVER);
    assert_int_equal(leaves(&bottleneck, 1340, 0), 1340);
    assert_int_equal(bottleneck.too_long, 1);
    assert_int_equal(bottleneck.overflowed, 0);
    assert_int_equal(bottleneck.offered_bytes, 2681);
}

static void only_a_packet_that_waits_long_is_marked(void **state)
{
    struct ncm_bottleneck bottleneck = {
        .rate_bps = RATE_BPS, .queue_us = NCM_SECOND, .mark_us = 1000};

    (void)state;
    for (int i = 0; i < 4; i++)
        assert_int_equal(ncm_bottleneck_pass(&bottleneck, 1000, START_US).marked, i > 1);
    bottleneck.mark_us = 0;
    assert_false(ncm_bottleneck_pass(&bottleneck, 1000, START_US).marked);
}

static void a_new_rate_holds_for_the_packets_that_follow(void **state)
{
    struct ncm_bottleneck bottleneck = {.rate_bps = RATE_BPS, .queue_us = NCM_SECOND};

    (void)state;
    assert_int_equal(leaves(&bottleneck, 1000, 0), 1000);
    bottleneck.rate_bps /= 2;
    assert_int_equal(leaves(&bottleneck, 1000, 0), 3000);
    bottleneck.rate_bps = 0;
    assert_int_equal(leaves(&bottleneck, 1000, 0), 3000);
    assert_int_equal(leaves(&bottleneck, 1000, 4000), 4000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_zero_passes_everything_at_once),
        cmocka_unit_test(packets_leave_one_after_another_and_idling_earns_nothing),
        cmocka_unit_test(a_full_queue_drops_the_newcomer_which_takes_no_time),
        cmocka_unit_test(packets_of_under_a_microsecond_still_add_up),
        cmocka_unit_test(a_policer_passes_its_bucket_at_once_and_then_its_rate),
        cmocka_unit_test(a_packet_over_the_mtu_is_dropped_before_the_queue),
        cmocka_unit_test(only_a_packet_that_waits_long_is_marked),
        cmocka_unit_test(a_new_rate_holds_for_the_packets_that_follow),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
