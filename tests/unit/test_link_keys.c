/* Node keys: who gets a link, and what giving, changing and removing a key does to one. */
#include "support/link_test.h"

static bool on_node_keys(const struct link_pair *pair)
{
    return pair_up(pair) && pair_status(&pair->a).node_keys && pair_status(&pair->b).node_keys;
}

/* Gives both ends private keys, and returns the public key of "a", which "b" is not given. */
static struct ncm_node_key give_only_a_the_others_key(struct link_pair *pair)
{
    pair_give_node_keys(pair);
    struct ncm_node_key withheld = pair->b.public_key;

    pair->b.public_key = (struct ncm_node_key){0};
    return withheld;
}

static void matching_keys_give_a_link_and_the_network_key_is_still_needed(void **state)
{
    (void)state;
    for (uint8_t differ = 0; differ < 2; differ++) {
        struct link_pair pair;

        pair_init(&pair, differ, LAN_US);
        pair_give_node_keys(&pair);
        pair.b.keys.network[5] = differ;
        start_both(&pair, 10 * NCM_SECOND);
        if (differ)
            check_fault(&pair.a, NCM_FAULT_WRONG_KEY, "different network key");
        else
            CHECK(pair, pair_steady(&pair) && on_node_keys(&pair));
        pair_free(&pair);
    }
}

static void another_private_key_gets_no_link_as_caller_or_as_called(void **state)
{
    (void)state;
    for (unsigned seed = 0; seed < 2; seed++) {
        struct link_pair pair;

        pair_init(&pair, seed, LAN_US);
        pair_give_node_keys(&pair);
        pair.b.keys.private_key.bytes[9]++;
        pair_start(&pair.a);
        pair_start(&pair.b);
        pair_point(seed ? &pair.a : &pair.b, NULL);
        pair_run(&pair, 10 * NCM_SECOND);
        CHECK(pair, pair.a.ups + pair.b.ups == 0);
        check_fault(&pair.a, NCM_FAULT_WRONG_NODE_KEY, "node keys do not match");
        check_fault(&pair.b, NCM_FAULT_WRONG_NODE_KEY, "node keys do not match");
        pair_free(&pair);
    }
}

static void a_link_with_a_key_never_falls_back(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_init(&pair, 1, LAN_US);
    give_only_a_the_others_key(&pair);
    start_both(&pair, 10 * NCM_SECOND);
    CHECK(pair, pair.a.ups + pair.b.ups == 0 && pair.a.log_lines == 1 && pair.b.log_lines == 1);
    check_fault(&pair.a, NCM_FAULT_WRONG_NODE_KEY, "its file needs this node's public_key");
    check_fault(&pair.b, NCM_FAULT_WRONG_NODE_KEY, "add its public_key to this node's file");
    pair_free(&pair);
}

static void changing_or_removing_a_key_ends_the_session_at_once(void **state)
{
    (void)state;
    for (unsigned removed = 0; removed < 2; removed++) {
        struct link_pair pair;

        pair_init(&pair, removed, LAN_US);
        pair_give_node_keys(&pair);
        start_both(&pair, 10 * NCM_SECOND);
        struct ncm_node_key right = pair.a.public_key;

        CHECK(pair, pair_send(&pair.b, (const uint8_t *)"on its way", 10));
        pair.a.public_key = removed ? (struct ncm_node_key){0} : pair.b.public_key;
        pair_reload(&pair.a);
        CHECK(pair, !pair.a.up);
        pair_run(&pair, 10 * NCM_SECOND);
        CHECK(pair, pair.a.ups == 1 && !pair.b.up && pair.a.payloads == 0);
        pair.a.public_key = right;
        pair_reload(&pair.a);
        CHECK(pair, pair_await(&pair, true) <= NCM_MS && on_node_keys(&pair));
        pair_free(&pair);
    }
}

static void a_busy_link_moves_to_node_keys_with_no_break(void **state)
{
    static const uint8_t packet[100];

    (void)state;
    for (unsigned seed = 0; seed < 8; seed++) {
        struct link_pair pair;

        pair_connect(&pair, seed, seed & 1 ? 600 * NCM_MS : LAN_US);
        pair_point(seed & 2 ? &pair.a : &pair.b, NULL);
        pair.a.loss = pair.b.loss = seed == 4 || seed == 6 ? 0.1 : 0;
        struct ncm_node_key withheld = give_only_a_the_others_key(&pair);

        for (unsigned i = 0; i < 2000; i++) {
            if (i == 1000) {
                CHECK(pair, strstr(pair_status(&pair.a).warning, "yet to show its node key"));
                CHECK(pair, !pair_status(&pair.a).node_keys);
                pair.b.public_key = withheld;
            }
            if (i == 100 || i == 1000)
                pair_reload(i == 100 ? &pair.a : &pair.b);
            CHECK(pair, pair_send(&pair.a, packet, sizeof packet) &&
                            pair_send(&pair.b, packet, sizeof packet));
            pair_run(&pair, 10 * NCM_MS);
        }
        pair_run(&pair, 700 * NCM_SECOND);
        CHECK(pair, pair_steady(&pair) && on_node_keys(&pair) && !pair_status(&pair.a).warning[0]);
        CHECK(pair, pair.a.payloads == 2000 && pair.b.payloads == 2000);
        pair_free(&pair);
    }
}

static void a_session_that_never_shows_the_key_ends_after_ten_minutes(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    give_only_a_the_others_key(&pair);
    pair_reload(&pair.a);
    pair_run(&pair, 595 * NCM_SECOND);
    CHECK(pair, pair_steady(&pair));
    pair_run(&pair, 10 * NCM_SECOND);
    check_fault(&pair.a, NCM_FAULT_WRONG_NODE_KEY, "does not use node keys");
    pair_free(&pair);
}

/* The real "b" is the clone here. Its answers must not be taken to vouch for the impostor. */
static void the_holder_of_the_key_ousts_one_who_was_there_without_it(void **state)
{
    (void)state;
    for (unsigned called = 0; called < 2; called++) {
        struct link_pair pair;

        pair_init(&pair, called, LAN_US);
        pair_start(&pair.a);
        pair_start(&pair.b);
        pair_point(&pair.a, NULL);
        pair_await(&pair, true);
        pair_give_node_keys(&pair);
        pair_clone(&pair, 33);
        if (called) {
            pair_point(&pair.clone, NULL);
            pair_point(&pair.a, &pair.clone.address);
        }
        pair_run(&pair, NCM_SECOND);
        pair_reload(&pair.a);
        pair_run(&pair, NCM_SECOND);
        CHECK(pair, pair.clone.up && pair_status(&pair.a).endpoint.port == 33);
        pair_run(&pair, 10 * NCM_SECOND);
        CHECK(pair, !pair.b.up && pair.a.downs == 1 && pair_status(&pair.a).node_keys);
        pair_free(&pair);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(matching_keys_give_a_link_and_the_network_key_is_still_needed),
        cmocka_unit_test(another_private_key_gets_no_link_as_caller_or_as_called),
        cmocka_unit_test(a_link_with_a_key_never_falls_back),
        cmocka_unit_test(changing_or_removing_a_key_ends_the_session_at_once),
        cmocka_unit_test(a_busy_link_moves_to_node_keys_with_no_break),
        cmocka_unit_test(a_session_that_never_shows_the_key_ends_after_ten_minutes),
        cmocka_unit_test(the_holder_of_the_key_ousts_one_who_was_there_without_it),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
