/* How a link comes up, why it does not, and what it makes of bad datagrams. */
#include "support/link_test.h"

#include "link/link.h"

/* The datagrams that an end has sent, while `tamper` is record(). */
static struct {
    uint8_t bytes[NCM_CALL_SIZE];
    size_t length;
} recorded[64];
static unsigned recorded_count;

static void record(struct pair_end *end, struct pair_datagram *datagram)
{
    (void)end;
    if (recorded_count < NCM_COUNT(recorded) && datagram->length <= NCM_CALL_SIZE) {
        memcpy(recorded[recorded_count].bytes, datagram->bytes, datagram->length);
        recorded[recorded_count++].length = datagram->length;
    }
}

static void forget_address(struct pair_end *end)
{
    pair_point(end, NULL);
}

static void comes_up_in_two_round_trips_whoever_starts_last(void **state)
{
    (void)state;
    for (unsigned a_last = 0; a_last < 2; a_last++) {
        struct link_pair pair;

        pair_init(&pair, a_last, 10 * NCM_MS);
        pair_start(a_last ? &pair.b : &pair.a);
        pair_run(&pair, 30 * NCM_SECOND);
        check_fault(a_last ? &pair.b : &pair.a, NCM_FAULT_NO_ANSWER, "does not answer");
        CHECK(pair, pair.a.datagrams + pair.b.datagrams < 60);
        pair_start(a_last ? &pair.a : &pair.b);
        CHECK(pair, pair_await(&pair, true) <= 20 * NCM_MS);
        pair_free(&pair);
    }
}

static void calls_that_cross_give_one_session(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 200; seed++) {
        struct link_pair pair;

        pair_init(&pair, seed, 2 * NCM_MS);
        pair.a.jitter_us = pair.b.jitter_us = seed % 4 * 20 * NCM_MS;
        pair.a.loss = pair.b.loss = (double)(seed % 3) * 0.15;
        pair.a.duplication = pair.b.duplication = 0.2;
        start_both(&pair, 5 * NCM_SECOND);
        CHECK(pair, pair_steady(&pair));
        pair_free(&pair);
    }
}

static void an_end_without_an_address_waits_to_be_called(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_init(&pair, 1, LAN_US);
    pair_start(&pair.a);
    forget_address(&pair.a);
    pair_run(&pair, 10 * NCM_SECOND);
    check_fault(&pair.a, NCM_FAULT_NO_ADDRESS, "address is not known");
    pair_start(&pair.b);
    CHECK(pair, pair_await(&pair, true) <= NCM_MS);
    pair_free(&pair);
}

static void chachapoly_serves_when_either_end_lacks_aes(void **state)
{
    (void)state;
    for (unsigned lacking = 0; lacking < 3; lacking++) {
        struct link_pair pair;

        pair_init(&pair, lacking, LAN_US);
        pair_start(&pair.a);
        pair_start(&pair.b);
        forget_address(&pair.b);
        pair.a.links->has_aes &= lacking != 1;
        pair.b.links->has_aes &= lacking != 2;
        CHECK(pair, pair_await(&pair, true) <= NCM_MS);
        assert_string_equal(pair_status(&pair.b).cipher,
                            lacking == 0 && crypto_aead_aes256gcm_is_available() ? "AESGCM"
                                                                                 : "ChaChaPoly");
        pair_free(&pair);
    }
}

static void a_wrong_key_shows_at_both_ends_until_it_is_put_right(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_init(&pair, 1, LAN_US);
    pair.b.keys.network[31] = 1;
    start_both(&pair, 0);
    forget_address(&pair.b);
    pair_run(&pair, 60 * NCM_SECOND);
    check_fault(&pair.a, NCM_FAULT_WRONG_KEY, "different network key");
    check_fault(&pair.b, NCM_FAULT_WRONG_KEY, "different network key");
    CHECK(pair, pair.a.log_lines == 1 && pair_drops(&pair.b, NCM_LINK_DROP_FORGED) > 0);
    ncm_links_configure(pair.a.links, &pair.b.keys, &pair.settings);
    CHECK(pair, pair_await(&pair, true) <= NCM_MS);
    pair_reload(&pair.a);
    pair_run(&pair, 5 * NCM_SECOND);
    CHECK(pair, pair_steady(&pair));
    pair_free(&pair);
}

static void a_wrong_name_shows_at_both_ends(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_init(&pair, 1, LAN_US);
    pair.a.neighbor = "x";
    start_both(&pair, 60 * NCM_SECOND);
    check_fault(&pair.a, NCM_FAULT_WRONG_NAME, "the node at that address is called b");
    check_fault(&pair.b, NCM_FAULT_WRONG_NAME, "it calls this node x");
    CHECK(pair, pair.a.log_lines == 1 && pair.b.log_lines == 1);
    pair_kill(&pair.b);
    pair_run(&pair, 10 * NCM_SECOND);
    check_fault(&pair.a, NCM_FAULT_NO_ANSWER, "does not answer");
    pair_free(&pair);
}

static void a_stranger_is_told_so_and_logged_sparingly(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_init(&pair, 1, LAN_US);
    start_both(&pair, 0);
    ncm_links_remove(pair.b.links, PAIR_LINK, pair.now_us);
    pair_run(&pair, 30 * NCM_SECOND);
    check_fault(&pair.a, NCM_FAULT_WRONG_NAME, "needs [neighbor a]");
    assert_string_equal(pair.b.log,
                        "refused a call from a at 127.0.0.1 port 1: no neighbour has that name");
    CHECK(pair, pair.b.log_lines <= 5 && pair_drops(&pair.b, NCM_LINK_DROP_STRANGER) > 20);
    pair_free(&pair);
}

static void rename_link(struct pair_end *end, struct pair_datagram *datagram)
{
    (void)end;
    if (datagram->bytes[0] == NCM_TYPE_CALL)
        memcpy(datagram->bytes + NCM_CALL_AT_LINK, "dsl", 3);
}

static void a_call_cannot_be_turned_into_another_links(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_init(&pair, 1, LAN_US);
    pair.a.link = "lte";
    pair.b.link = "dsl";
    pair.a.tamper = rename_link;
    start_both(&pair, 5 * NCM_SECOND);
    CHECK(pair, pair.a.ups + pair.b.ups == 0 && pair_drops(&pair.b, NCM_LINK_DROP_FORGED) > 0);
    pair_free(&pair);
}

static void claim_version_9(struct pair_end *end, struct pair_datagram *datagram)
{
    (void)end;
    if (datagram->bytes[0] == NCM_TYPE_CALL || datagram->bytes[0] == NCM_TYPE_REFUSAL)
        datagram->bytes[NCM_AT_VERSION] = 9;
}

static void a_wrong_version_shows_with_both_versions(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_init(&pair, 1, LAN_US);
    pair.a.link = pair.b.link = "lte";
    pair_start(&pair.a);
    pair_start(&pair.b);
    forget_address(&pair.b);
    pair.a.tamper = pair.b.tamper = claim_version_9;
    pair_run(&pair, NCM_SECOND);
    check_fault(&pair.a, NCM_FAULT_WRONG_VERSION, "version 9, and this node version 6");
    check_fault(&pair.b, NCM_FAULT_WRONG_VERSION, "version 9, and this node version 6");
    pair_free(&pair);
}

/* Records what "b" sends over several lives, and leaves the link up. */
static void record_lives(struct link_pair *pair)
{
    recorded_count = 0;
    pair_init(pair, 1, LAN_US);
    pair->b.tamper = record;
    pair_start(&pair->a);
    for (unsigned life = 0; life < 2 * NCM_LINK_ANSWERS; life++) {
        pair->b.tamper = NULL;
        pair_run(pair, 20 * NCM_SECOND);
        pair_kill(&pair->b);
        pair->b.tamper = record;
        pair_start(&pair->b);
        pair_run(pair, 10 * NCM_MS);
    }
    pair->b.tamper = NULL;
    CHECK(*pair, pair_up(pair) && pair->a.downs == 2 * NCM_LINK_ANSWERS - 1);
    pair->a.downs = 0;
}

static void replayed_datagrams_leave_a_live_link_alone(void **state)
{
    struct link_pair pair;

    (void)state;
    record_lives(&pair);
    uint16_t serial = pair.a.links->links[PAIR_LINK]->handshake.serial;

    for (unsigned round = 0; round < 100; round++) {
        for (unsigned i = 0; i < recorded_count; i++)
            pair_inject(&pair.a, recorded[i].bytes, recorded[i].length);
        pair_run(&pair, 10 * NCM_MS);
    }
    CHECK(pair, pair_steady(&pair) && pair_drops(&pair.a, NCM_LINK_DROP_REPLAYED) > 100);
    /* Each id is one Diffie-Hellman exchange: 800 calls have been replayed. */
    CHECK(pair, (uint16_t)(pair.a.links->links[PAIR_LINK]->handshake.serial - serial) < 30);
    pair_free(&pair);
}

static void a_restart_is_taken_at_once_amid_a_flood_of_replays(void **state)
{
    struct link_pair pair;

    (void)state;
    record_lives(&pair);
    pair.a.delay_us = pair.b.delay_us = 300 * NCM_MS;
    uint64_t sent = pair.a.datagrams;

    for (unsigned ms = 0; ms < 4000; ms++) {
        if (ms == 2000) {
            pair_kill(&pair.b);
            pair_start(&pair.b);
            CHECK(pair, pair.a.datagrams - sent < 600); /* in reply to 16,000 calls */
        }
        for (unsigned i = 0; i < recorded_count; i++)
            pair_inject(&pair.a, recorded[i].bytes, recorded[i].length);
        pair_run(&pair, NCM_MS);
        CHECK(pair, ms != 3300 || (pair_up(&pair) && pair.a.downs == 1));
    }
    pair_free(&pair);
}

/* Whoever has the network key can make any number of new calls, but from elsewhere. */
static void new_calls_from_elsewhere_do_not_keep_the_neighbour_out(void **state)
{
    struct ncm_route elsewhere = {.remote.port = 99};
    struct link_pair pair;

    (void)state;
    recorded_count = 0;
    pair_init(&pair, 1, LAN_US);
    pair_give_node_keys(&pair);
    pair.b.tamper = record;
    pair_start(&pair.b);
    pair_run(&pair, NCM_MS);
    pair_kill(&pair.b);
    pair_start(&pair.a);
    pair.b.tamper = NULL;
    for (unsigned ms = 0; ms < 1002; ms++) {
        if (ms == 1000)
            pair_start(&pair.b);
        for (unsigned i = 0; i < 10; i++) {
            ncm_rng_fill(&pair.rng, recorded[0].bytes + NCM_CALL_AT_NOISE, NCM_NOISE_KEY_SIZE);
            ncm_screen_write_tag(&pair.a.links->screen, recorded[0].bytes, NCM_CALL_SIZE);
            ncm_links_receive(pair.a.links, &elsewhere, recorded[0].bytes, NCM_CALL_SIZE,
                              pair.now_us);
        }
        pair_run(&pair, NCM_MS);
    }
    /* Each that counts as forged has cost a Diffie-Hellman exchange. */
    CHECK(pair, pair_steady(&pair) && pair_drops(&pair.a, NCM_LINK_DROP_FORGED) < 30);
    pair_free(&pair);
}

static void damaged_datagrams_are_counted_and_change_nothing(void **state)
{
    struct link_pair pair;

    (void)state;
    record_lives(&pair);
    for (unsigned i = recorded_count - 4; i < recorded_count; i++) {
        for (size_t at = 0; at < 2 * recorded[i].length; at++) {
            uint64_t before = 0, after = 0;
            uint8_t bytes[NCM_CALL_SIZE];

            memcpy(bytes, recorded[i].bytes, sizeof bytes);
            bytes[at / 2] ^= 0x40;
            for (enum ncm_link_drop drop = 0; drop < NCM_LINK_DROPS; drop++)
                before += pair_drops(&pair.a, drop);
            pair_inject(&pair.a, bytes, at % 2 ? recorded[i].length : at / 2);
            for (enum ncm_link_drop drop = 0; drop < NCM_LINK_DROPS; drop++)
                after += pair_drops(&pair.a, drop);
            CHECK(pair, after == before + 1);
        }
    }
    pair_run(&pair, 5 * NCM_SECOND);
    CHECK(pair, pair_steady(&pair) && pair_status(&pair.a).fault == NCM_FAULT_NONE);
    pair_free(&pair);
}

static void a_neighbour_is_followed_to_a_new_address_but_not_by_old_packets(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    pair.b.delay_us = 5 * NCM_MS;
    pair_send(&pair.b, (const uint8_t *)"old", 3);
    pair.b.delay_us = LAN_US;
    pair.b.address.port = 22;
    pair_send(&pair.b, (const uint8_t *)"new", 3);
    pair_run(&pair, 5 * NCM_MS);
    CHECK(pair, pair.a.payloads == 2 && pair_status(&pair.a).endpoint.port == 22);
    pair_run(&pair, 5 * NCM_SECOND);
    CHECK(pair, pair_steady(&pair));
    pair_free(&pair);
}

static void replies_leave_from_the_address_that_was_reached(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_init(&pair, 1, LAN_US);
    pair.a.address.ip[15] = 9;
    start_both(&pair, 10 * NCM_MS);
    pair_send(&pair.a, (const uint8_t *)"", 0);
    assert_memory_equal(pair.a.last->route.local_ip, pair.a.address.ip, 16);
    pair_free(&pair);
}

/* Moves the packet numbers from "a" on through this many keys, with two packets under each. */
static void skip_keys(struct link_pair *pair, uint64_t count)
{
    struct ncm_session *session = pair->a.links->links[PAIR_LINK]->output.session;

    for (; count > 0; count--) {
        session->sent |= NCM_KEY_PACKETS - 1;
        ncm_session_signal(session, NCM_BODY_CONFIRM);
        session->sent += NCM_KEY_PACKETS - 300;
        ncm_session_signal(session, NCM_BODY_CONFIRM);
        pair_run(pair, LAN_US);
    }
}

static void keys_change_and_numbers_pass_32_bits_without_loss(void **state)
{
    struct link_pair pair;
    uint8_t key[NCM_NOISE_KEY_SIZE];

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    const struct ncm_session *session = pair.a.links->links[PAIR_LINK]->output.session;

    skip_keys(&pair, UINT32_MAX / NCM_KEY_PACKETS);
    memcpy(key, session->send.key, sizeof key);
    pair.a.jitter_us = 5 * NCM_MS;
    struct stream_result result =
        stream_run(&pair, (struct link_stream){.count = 600, .gap_us = 100});

    CHECK(pair, session->sent > UINT32_MAX && memcmp(key, session->send.key, sizeof key) != 0);
    CHECK(pair, pair_steady(&pair) && result.lost == 0);
    CHECK(pair, pair_drops(&pair.b, NCM_LINK_DROP_FORGED) == 0);
    CHECK(pair, pair_drops(&pair.b, NCM_LINK_DROP_REPLAYED) == 0);
    pair_free(&pair);
}

static void the_replay_window_takes_each_recent_number_once(void **state)
{
    static bool seen[1 << 20];
    struct ncm_replay replay = {0};
    struct ncm_rng rng = {1};
    uint64_t highest = 2 * (uint64_t)NCM_REPLAY_DEPTH;

    (void)state;
    assert_true(seen[highest] = ncm_replay_accept(&replay, highest));
    while (highest < sizeof seen - 20000) {
        uint64_t number = ncm_rng_chance(&rng, 0.0005)
                              ? highest + ncm_rng_below(&rng, 20000)
                              : highest + 20 - ncm_rng_below(&rng, NCM_REPLAY_DEPTH + 200);

        assert_int_equal(ncm_replay_accept(&replay, number),
                         !seen[number] && number + NCM_REPLAY_DEPTH >= highest);
        seen[number] = true;
        highest = NCM_MAX(highest, number);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(comes_up_in_two_round_trips_whoever_starts_last),
        cmocka_unit_test(calls_that_cross_give_one_session),
        cmocka_unit_test(an_end_without_an_address_waits_to_be_called),
        cmocka_unit_test(chachapoly_serves_when_either_end_lacks_aes),
        cmocka_unit_test(a_wrong_key_shows_at_both_ends_until_it_is_put_right),
        cmocka_unit_test(a_wrong_name_shows_at_both_ends),
        cmocka_unit_test(a_stranger_is_told_so_and_logged_sparingly),
        cmocka_unit_test(a_call_cannot_be_turned_into_another_links),
        cmocka_unit_test(a_wrong_version_shows_with_both_versions),
        cmocka_unit_test(replayed_datagrams_leave_a_live_link_alone),
        cmocka_unit_test(a_restart_is_taken_at_once_amid_a_flood_of_replays),
        cmocka_unit_test(new_calls_from_elsewhere_do_not_keep_the_neighbour_out),
        cmocka_unit_test(damaged_datagrams_are_counted_and_change_nothing),
        cmocka_unit_test(a_neighbour_is_followed_to_a_new_address_but_not_by_old_packets),
        cmocka_unit_test(replies_leave_from_the_address_that_was_reached),
        cmocka_unit_test(keys_change_and_numbers_pass_32_bits_without_loss),
        cmocka_unit_test(the_replay_window_takes_each_recent_number_once),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
