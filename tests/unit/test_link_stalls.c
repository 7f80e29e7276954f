/* A host that does not run us for a while must not pass for a queue on the link. */
#include "support/link_test.h"

#define STALL_US (30 * NCM_MS)

static const uint8_t packet[STREAM_PACKET];

static void send_a_few(struct link_pair *pair)
{
    for (unsigned i = 0; i < 8; i++)
        CHECK(*pair, pair_send(&pair->a, packet, sizeof packet));
}

/* The longest queue that "a" sees until all has been acknowledged. Frees the pair. */
static uint64_t worst_queue_us(struct link_pair *pair)
{
    uint64_t worst_us = 0;

    for (unsigned i = 0; i < 100; i++) {
        pair_run(pair, NCM_MS);
        worst_us = NCM_MAX(worst_us, pair_status(&pair->a).queue_delay_us);
    }
    CHECK(*pair, pair->b.payloads == 16 && pair_steady(pair));
    pair_free(pair);
    return worst_us;
}

static void warm_up(struct link_pair *pair)
{
    pair_connect(pair, 1, LAN_US);
    send_a_few(pair);
    pair_run(pair, 100 * NCM_MS);
}

static void a_wait_in_the_receivers_socket_is_no_queue(void **state)
{
    struct link_pair pair;

    (void)state;
    warm_up(&pair);
    pair.b.paused_until_us = pair.now_us + STALL_US;
    send_a_few(&pair);
    assert_int_equal(worst_queue_us(&pair), 0);
}

/* The packets leave `path_us` later than the stall explains. */
static uint64_t queue_after_stall_us(bool noted, uint64_t path_us)
{
    struct link_pair pair;

    warm_up(&pair);
    pair.a.delay_us += STALL_US + path_us;
    send_a_few(&pair);
    pair.a.delay_us -= STALL_US + path_us;
    pair.now_us += STALL_US;
    if (noted)
        ncm_links_note_stall(pair.a.links, pair.now_us - STALL_US, pair.now_us);
    pair.a.paused_until_us = pair.now_us + path_us + 15 * NCM_MS; /* the answer is about these */
    return worst_queue_us(&pair);
}

static void a_wait_in_the_senders_batch_is_no_queue_and_hides_none(void **state)
{
    (void)state;
    assert_true(queue_after_stall_us(false, 0) > 0);
    assert_int_equal(queue_after_stall_us(true, 0), 0);
    assert_int_equal(queue_after_stall_us(true, STALL_US), queue_after_stall_us(false, 0));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_wait_in_the_receivers_socket_is_no_queue),
        cmocka_unit_test(a_wait_in_the_senders_batch_is_no_queue_and_hides_none),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
