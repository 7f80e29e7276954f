/* A second host with a neighbour's name, and a neighbour that has really restarted or moved. */
#include "support/link_test.h"

#define CLONE_PORT 33

/* Odd seeds have "b" lead the handshake, and every other pair of them has node keys. */
static void set_up(struct link_pair *pair, uint64_t seed, uint64_t rtt_us)
{
    pair_init(pair, seed, rtt_us);
    if (seed & 1)
        pair->a.name = pair->b.neighbor = "z";
    if (seed & 2)
        pair_give_node_keys(pair);
}

/* "b" is behind NAT, so that only it can call. */
static void connect_by_nat(struct link_pair *pair)
{
    pair_start(&pair->a);
    pair_start(&pair->b);
    pair_point(&pair->a, NULL);
    pair_await(pair, true);
    pair_run(pair, 2 * NCM_SECOND);
}

static bool warns(const struct pair_end *end, const char *words)
{
    struct ncm_link_status status = pair_status(end);

    return status.contested && strstr(status.warning, words) && strstr(end->log, words);
}

static void the_host_that_was_there_keeps_its_link_whatever_the_path(void **state)
{
    static const uint64_t rtts_us[] = {LAN_US, 40 * NCM_MS, 760 * NCM_MS};

    (void)state;
    for (uint64_t seed = 0; seed < 96; seed++) {
        struct link_pair pair;

        set_up(&pair, seed, rtts_us[seed / 4 % 3]);
        pair.a.loss = pair.b.loss = seed / 12 % 2 ? 0.2 : 0;
        connect_by_nat(&pair);
        pair_clone(&pair, CLONE_PORT);
        pair.clone.delay_us = LAN_US;
        pair_run(&pair, 20 * NCM_SECOND);
        CHECK(pair, pair_steady(&pair) && pair.clone.ups == 0);
        CHECK(pair, pair_status(&pair.a).endpoint.port == pair.b.address.port);
        pair_free(&pair);
    }
}

static void all_three_say_so_once_and_until_the_clone_is_gone(void **state)
{
    struct link_pair pair;

    (void)state;
    set_up(&pair, 0, LAN_US);
    connect_by_nat(&pair);
    pair_clone(&pair, CLONE_PORT);
    CHECK(pair, stream_run(&pair, (struct link_stream){.count = 20000, .gap_us = 1000}).lost == 0);
    CHECK(pair, warns(&pair.a, "two hosts claim the name b: the one at 127.0.0.1 port 2 keeps its "
                               "link, and the one at 127.0.0.1 port 33 is refused"));
    CHECK(pair, warns(&pair.b, "two hosts claim this node's name"));
    check_fault(&pair.clone, NCM_FAULT_NAME_IN_USE, "two hosts claim the name b");
    CHECK(pair, pair.a.log_lines == 1 && pair.b.log_lines == 1 && pair.clone.log_lines == 1);
    CHECK(pair, pair_drops(&pair.a, NCM_LINK_DROP_NAME_IN_USE) > 0);

    pair_kill(&pair.clone);
    pair_run(&pair, 7 * NCM_SECOND);
    CHECK(pair, !pair_status(&pair.a).contested && !pair_status(&pair.b).warning[0]);
    pair_free(&pair);
}

static void a_known_clone_gains_nothing_by_a_pause_but_takes_over_from_the_dead(void **state)
{
    struct link_pair pair;

    (void)state;
    set_up(&pair, 0, LAN_US);
    connect_by_nat(&pair);
    pair_clone(&pair, CLONE_PORT);
    for (unsigned i = 0; i < 40; i++) {
        pair_run(&pair, 570 * NCM_MS);
        pair.b.paused_until_us = pair.now_us + 500 * NCM_MS;
    }
    CHECK(pair, pair_steady(&pair) && pair.clone.ups == 0);
    pair_kill(&pair.b);
    pair_run(&pair, 3 * NCM_SECOND);
    CHECK(pair, pair.clone.up && pair_status(&pair.a).endpoint.port == CLONE_PORT);
    pair_free(&pair);
}

static void a_restart_is_taken_at_once_and_from_elsewhere_well_within_the_timeout(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 16; seed++) {
        bool elsewhere = seed & 4, patient = seed & 8;
        struct link_pair pair;

        set_up(&pair, seed, LAN_US);
        if (patient)
            pair.settings.timeout_us = 60 * NCM_SECOND;
        connect_by_nat(&pair);
        pair_kill(&pair.b);
        pair.b.address.port += elsewhere;
        pair_start(&pair.b);
        CHECK(pair, pair_await(&pair, true) <= (!elsewhere ? 1 : patient ? 550 : 230) * NCM_MS);
        pair_run(&pair, 5 * NCM_SECOND);
        CHECK(pair, pair_up(&pair) && pair.a.downs == 1 && pair.b.downs == 0);
        CHECK(pair, !pair_status(&pair.a).contested);
        pair_free(&pair);
    }
}

static void a_restart_from_elsewhere_gives_one_session_whatever_is_lost(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 300; seed++) {
        struct link_pair pair;

        set_up(&pair, seed, 2 * NCM_MS);
        connect_by_nat(&pair);
        pair_kill(&pair.b);
        pair_run(&pair, ncm_rng_below(&pair.rng, 2000) * NCM_MS);
        pair.a.jitter_us = pair.b.jitter_us = seed % 5 * 10 * NCM_MS;
        pair.a.loss = pair.b.loss = (double)(seed % 3) * 0.15;
        pair.b.address.port++;
        pair_start(&pair.b);
        pair_run(&pair, 10 * NCM_SECOND);
        CHECK(pair, pair_up(&pair) && pair.a.downs == 1 && pair.b.downs == 0);
        pair_free(&pair);
    }
}

static void a_server_that_cannot_call_is_found_again_without_a_timeout(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct link_pair pair;

        set_up(&pair, seed, 30 * NCM_MS);
        pair.settings.timeout_us = seed & 4 ? 5 * NCM_SECOND : pair.settings.timeout_us;
        connect_by_nat(&pair);
        pair_run(&pair, seed * 50 * NCM_MS);
        pair_kill(&pair.a);
        pair_start(&pair.a);
        pair_point(&pair.a, NULL);
        CHECK(pair, pair_await(&pair, true) <= 1300 * NCM_MS);
        pair_free(&pair);
    }
}

static void a_reload_may_give_the_link_to_the_other_host(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 4; seed++) {
        struct link_pair pair;

        set_up(&pair, seed, LAN_US);
        pair_start(&pair.a);
        pair_start(&pair.b);
        pair_await(&pair, true);
        pair_clone(&pair, CLONE_PORT);
        pair_run(&pair, 5 * NCM_SECOND);
        pair_point(&pair.a, &pair.clone.address);
        pair_run(&pair, NCM_MS);
        CHECK(pair, pair.clone.up);
        pair_run(&pair, 10 * NCM_SECOND);
        CHECK(pair, pair.clone.up && pair.clone.downs == 0 && pair.a.downs == 1);
        check_fault(&pair.b, NCM_FAULT_NAME_IN_USE, "two hosts claim");
        pair_free(&pair);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_host_that_was_there_keeps_its_link_whatever_the_path),
        cmocka_unit_test(all_three_say_so_once_and_until_the_clone_is_gone),
        cmocka_unit_test(a_known_clone_gains_nothing_by_a_pause_but_takes_over_from_the_dead),
        cmocka_unit_test(a_restart_is_taken_at_once_and_from_elsewhere_well_within_the_timeout),
        cmocka_unit_test(a_restart_from_elsewhere_gives_one_session_whatever_is_lost),
        cmocka_unit_test(a_server_that_cannot_call_is_found_again_without_a_timeout),
        cmocka_unit_test(a_reload_may_give_the_link_to_the_other_host),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
