/* The control channel. */
#include "support/link_test.h"

static uint8_t buffer[NCM_MAX_CONTROL_SIZE];

/* Message `index` of a run, in `buffer`: mostly small, some empty, one of the largest size. */
static size_t build(uint64_t index)
{
    struct ncm_rng rng = {index};
    size_t length = index == 50 ? sizeof buffer : ncm_rng_below(&rng, index % 8 ? 40 : 5000);

    ncm_rng_fill(&rng, buffer, length);
    return length;
}

static void expect_next(struct pair_end *end, const uint8_t *message, size_t length)
{
    CHECK(*end->pair, length == build(end->controls - 1));
    CHECK(*end->pair, memcmp(message, buffer, length) == 0);
}

static void messages_arrive_once_and_in_order_within_the_mtu(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 12; seed++) {
        struct link_pair pair;

        pair_init(&pair, seed, seed % 2 ? LAN_US : 30 * NCM_MS);
        pair.settings.mtu = (const unsigned[]){576, 1500, 9000}[seed % 3];
        pair_start(&pair.a);
        pair_start(&pair.b);
        pair_await(&pair, true);
        pair.a.loss = pair.b.loss = 0.25;
        pair.a.jitter_us = pair.b.jitter_us = seed % 4 * NCM_MS;
        pair.a.duplication = pair.b.duplication = 0.1;
        pair.a.control = pair.b.control = expect_next;
        for (unsigned i = 0; i < 400; i++) {
            ncm_links_send_control(pair.a.links, PAIR_LINK, buffer, build(i));
            ncm_links_send_control(pair.b.links, PAIR_LINK, buffer, build(i));
            pair_run(&pair, ncm_rng_below(&pair.rng, 2 * NCM_MS));
        }
        pair_run(&pair, 20 * NCM_SECOND);
        CHECK(pair, pair_steady(&pair) && pair.a.controls == 400 && pair.b.controls == 400);
        CHECK(pair, pair.a.longest + 28 <= pair.settings.mtu);
        pair_free(&pair);
    }
}

static void small_messages_leave_at_once_in_one_packet(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    pair.a.datagrams = pair.b.datagrams = 0;
    for (unsigned i = 0; i < 20; i++)
        ncm_links_send_control(pair.a.links, PAIR_LINK, buffer, 50);
    pair_run(&pair, LAN_US / 2);
    CHECK(pair, pair.b.controls == 20);
    pair_run(&pair, 100 * NCM_MS);
    CHECK(pair, pair.a.datagrams == 1 && pair.b.datagrams == 1);
    pair_free(&pair);
}

static void reply(struct pair_end *end, const uint8_t *message, size_t length)
{
    ncm_links_send_control(end->links, PAIR_LINK, message, length);
}

/* Bounces one message to and fro. */
static void rally(struct link_pair *pair, double loss, uint64_t duration_us)
{
    pair_connect(pair, 1, LAN_US);
    pair->a.loss = pair->b.loss = loss;
    pair->a.datagrams = 0;
    pair->a.control = pair->b.control = reply;
    reply(&pair->a, buffer, 20);
    pair_run(pair, duration_us);
}

static void acknowledgements_ride_on_replies(void **state)
{
    struct link_pair pair;

    (void)state;
    /* Long enough for segment numbers to wrap. */
    rally(&pair, 0, 70000 * (uint64_t)LAN_US);
    CHECK(pair, pair.a.controls == 70000 && pair.a.datagrams == 70001);
    pair_free(&pair);
}

static void a_round_trip_through_heavy_loss_takes_under_2_ms(void **state)
{
    struct link_pair pair;

    (void)state;
    rally(&pair, 0.2, 10 * NCM_SECOND);
    CHECK(pair, pair_steady(&pair) && pair.a.controls > 5000);
    pair_free(&pair);
}

static void a_neighbour_that_lets_messages_pile_up_is_taken_down(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    for (unsigned i = 0; i < 20; i++)
        ncm_links_send_control(pair.a.links, PAIR_LINK, buffer, sizeof buffer);
    pair_run(&pair, NCM_SECOND);
    CHECK(pair, pair.a.downs == 1 && pair.b.downs == 1 && pair.b.controls == 0 && pair_up(&pair));
    assert_non_null(strstr(pair.a.log, "does not keep up"));
    pair_free(&pair);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(messages_arrive_once_and_in_order_within_the_mtu),
        cmocka_unit_test(small_messages_leave_at_once_in_one_packet),
        cmocka_unit_test(acknowledgements_ride_on_replies),
        cmocka_unit_test(a_round_trip_through_heavy_loss_takes_under_2_ms),
        cmocka_unit_test(a_neighbour_that_lets_messages_pile_up_is_taken_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
