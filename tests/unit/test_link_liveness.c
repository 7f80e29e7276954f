/* When a link goes down, when it does not, and when it may come back. */
#include "support/link_test.h"

static void carry_payload(struct link_pair *pair, unsigned seconds)
{
    for (unsigned i = 0; i < seconds; i++) {
        pair_send(&pair->a, (const uint8_t *)"x", 1);
        pair_run(pair, NCM_SECOND);
    }
}

static void restart(struct pair_end *end)
{
    pair_kill(end);
    pair_start(end);
    pair_run(end->pair, 2 * NCM_MS);
}

static void a_cut_either_way_takes_both_ends_down_and_heals(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 24; seed++) {
        struct link_pair pair;
        bool busy = seed % 2;

        pair_connect(&pair, seed, LAN_US);
        carry_payload(&pair, busy);
        pair_run(&pair, ncm_rng_below(&pair.rng, 3 * NCM_SECOND));
        pair.a.loss = seed % 3 != 0;
        pair.b.loss = seed % 3 != 1;
        uint64_t noticed_us = pair_await(&pair, false);

        CHECK(pair, noticed_us >= 600 * NCM_MS && noticed_us <= (busy ? 700 : 1650) * NCM_MS);
        pair_run(&pair, 20 * NCM_SECOND);
        CHECK(pair, pair.a.ups == 1 && pair.b.ups == 1);
        CHECK(pair, pair_status(&pair.a).fault == NCM_FAULT_NO_ANSWER);
        pair.a.loss = pair.b.loss = 0;
        CHECK(pair, pair_await(&pair, true) <= NCM_SECOND + NCM_MS);
        pair_free(&pair);
    }
}

static void an_hour_of_heavy_loss_takes_no_link_down(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, 20 * NCM_MS);
    pair.a.loss = pair.b.loss = 0.3;
    carry_payload(&pair, 1800);
    pair_run(&pair, 1800 * NCM_SECOND);
    CHECK(pair, pair_steady(&pair));
    pair_free(&pair);
}

static void an_idle_link_costs_a_few_wakeups_a_second(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    carry_payload(&pair, 1);
    pair_run(&pair, 15 * NCM_SECOND);
    pair.a.runs = 0;
    pair.a.datagrams = 0;
    pair_run(&pair, 100 * NCM_SECOND);
    CHECK(pair, pair.a.datagrams >= 100 && pair.a.datagrams <= 202 && pair.a.runs <= 310);
    CHECK(pair, pair_status(&pair.a).rtt_us == LAN_US && pair_status(&pair.a).loss == 0);
    pair_free(&pair);
}

static void time_that_we_were_not_run_is_not_held_against_the_neighbour(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    carry_payload(&pair, 1);
    pair.b.paused_until_us = pair.now_us + 5100 * NCM_MS;
    pair_run(&pair, 200 * NCM_MS);
    pair.a.paused_until_us = pair.now_us + 4800 * NCM_MS;
    pair_run(&pair, 10 * NCM_SECOND);
    CHECK(pair, pair_steady(&pair));
    pair_free(&pair);
}

static void drop_feedback(struct pair_end *end, struct pair_datagram *datagram)
{
    end->dropping = datagram->length < STREAM_PACKET;
}

static void payload_that_crowds_out_the_answers_takes_no_link_down(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    pair.a.tamper = drop_feedback;
    stream_run(&pair, (struct link_stream){.count = 3000, .gap_us = NCM_MS});
    CHECK(pair, pair.b.payloads == 3000);
    pair_free(&pair);
}

static void a_restart_is_noticed_at_once(void **state)
{
    (void)state;
    for (unsigned a_restarts = 0; a_restarts < 2; a_restarts++) {
        struct link_pair pair;
        struct pair_end *stays = a_restarts ? &pair.b : &pair.a;

        pair_connect(&pair, a_restarts, LAN_US);
        for (unsigned count = 1; count <= 3; count++) {
            restart(a_restarts ? &pair.a : &pair.b);
            CHECK(pair, pair_up(&pair) && stays->downs == count);
        }
        pair_free(&pair);
    }
}

static void a_flapping_link_is_held_down_longer_and_then_forgiven(void **state)
{
    struct link_pair pair;
    uint64_t last_hold_us = 0;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    for (unsigned i = 0; i < 3; i++)
        restart(&pair.b);
    for (unsigned i = 0; i < 4; i++) {
        restart(&pair.b);
        pair_run(&pair, 100 * NCM_MS);
        CHECK(pair, pair_status(&pair.a).fault == NCM_FAULT_DAMPED);
        CHECK(pair, pair_status(&pair.b).fault == NCM_FAULT_DAMPED);
        uint64_t hold_us = pair_await(&pair, true);

        CHECK(pair, pair_up(&pair) && hold_us > last_hold_us * 3 / 2);
        last_hold_us = hold_us;
    }
    pair_run(&pair, 120 * NCM_SECOND);
    restart(&pair.b);
    CHECK(pair, pair_up(&pair));
    pair_free(&pair);
}

static void a_goodbye_comes_at_once_and_after_the_last_message(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    ncm_links_send_control(pair.b.links, PAIR_LINK, (const uint8_t *)"bye", 3);
    ncm_links_remove(pair.b.links, PAIR_LINK, pair.now_us);
    pair_run(&pair, LAN_US);
    CHECK(pair, !pair.a.up && pair.a.controls == 1 && pair.b.downs == 0);
    pair_run(&pair, 10 * NCM_SECOND);
    CHECK(pair, pair_status(&pair.a).fault == NCM_FAULT_LEFT);
    CHECK(pair, pair_ready(&pair.a));
    CHECK(pair, !pair_send(&pair.a, (const uint8_t *)"x", 1));
    CHECK(pair, pair_drops(&pair.a, NCM_LINK_DROP_DOWN) == 1);
    pair_free(&pair);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cut_either_way_takes_both_ends_down_and_heals),
        cmocka_unit_test(an_hour_of_heavy_loss_takes_no_link_down),
        cmocka_unit_test(an_idle_link_costs_a_few_wakeups_a_second),
        cmocka_unit_test(time_that_we_were_not_run_is_not_held_against_the_neighbour),
        cmocka_unit_test(payload_that_crowds_out_the_answers_takes_no_link_down),
        cmocka_unit_test(a_restart_is_noticed_at_once),
        cmocka_unit_test(a_flapping_link_is_held_down_longer_and_then_forgiven),
        cmocka_unit_test(a_goodbye_comes_at_once_and_after_the_last_message),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
