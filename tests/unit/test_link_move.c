/* A link whose address is changed while it is up, or is one of several, and what is counted when
 * one goes down. */
#include "support/link_test.h"

/* The last byte of an address says which wire it is on. */
enum {
    OLD = 1,
    NEW,
    DEAD,
};

struct wires {
    uint64_t delay_us[DEAD + 1];
    unsigned datagrams[DEAD + 1];
};

static void point_at(struct pair_end *end, uint8_t wire)
{
    struct ncm_endpoint there = (end == &end->pair->a ? &end->pair->b : &end->pair->a)->address;

    there.ip[15] = wire;
    pair_point(end, &there);
}

static void take_wire(struct pair_end *end, struct pair_datagram *datagram)
{
    struct wires *wires = end->pair->context;
    uint8_t wire = datagram->route.remote.ip[15];

    datagram->from.ip[15] = wire;
    end->delay_us = wires->delay_us[wire];
    end->dropping = wire == DEAD;
    wires->datagrams[wire]++;
}

/* Streams both ways, and midway points one end or both at a wire. Nothing may be lost. */
static void move_midstream(struct link_pair *pair, unsigned ends, uint8_t wire)
{
    static const uint8_t packet[100];

    for (unsigned i = 0; i < 2000; i++) {
        if (i == 100)
            point_at(&pair->a, wire);
        if (i == 110 && ends == 2)
            point_at(&pair->b, wire);
        CHECK(*pair, pair_send(&pair->a, packet, sizeof packet) &&
                         pair_send(&pair->b, packet, sizeof packet));
        pair_run(pair, 5 * NCM_MS);
    }
    pair_run(pair, NCM_SECOND);
    CHECK(*pair, pair_steady(pair) && pair->a.payloads == 2000 && pair->b.payloads == 2000);
}

static void connect_over(struct link_pair *pair, struct wires *wires, uint64_t seed)
{
    pair_connect(pair, seed, LAN_US);
    pair->context = wires;
    pair->a.tamper = pair->b.tamper = take_wire;
}

static void it_moves_to_a_faster_or_slower_wire_and_stays_there(void **state)
{
    (void)state;
    for (unsigned seed = 0; seed < 8; seed++) {
        struct wires wires = {
            .delay_us = {[OLD] = seed & 1 ? 100 : 20000, [NEW] = seed & 1 ? 20000 : 100}};
        struct link_pair pair;

        connect_over(&pair, &wires, seed);
        pair.a.loss = pair.b.loss = seed & 2 ? 0.1 : 0;
        move_midstream(&pair, seed & 4 ? 2 : 1, NEW);
        wires.datagrams[OLD] = 0;
        pair_run(&pair, 5 * NCM_SECOND);
        CHECK(pair, wires.datagrams[OLD] == 0 && ncm_links_arrived(pair.a.links, PAIR_LINK));
        pair_free(&pair);
    }
}

static void a_new_address_that_is_dead_costs_nothing_and_is_named_once(void **state)
{
    struct wires wires = {.delay_us = {[OLD] = 100}};
    struct link_pair pair;

    (void)state;
    connect_over(&pair, &wires, 1);
    move_midstream(&pair, 1, DEAD);
    CHECK(pair, pair.a.log_lines == 1 && strstr(pair.a.log, "stays at its old address"));
    CHECK(pair, pair_status(&pair.a).endpoint.ip[15] == OLD && wires.datagrams[DEAD] < 50);
    point_at(&pair.a, NEW);
    pair_run(&pair, NCM_SECOND);
    CHECK(pair, pair_status(&pair.a).endpoint.ip[15] == NEW && pair_steady(&pair));
    pair_free(&pair);
}

static void any_one_of_a_names_addresses_serves_at_once(void **state)
{
    (void)state;
    for (unsigned live = 0; live < NCM_MAX_ENDPOINTS; live++) {
        struct ncm_endpoints list = {.count = NCM_MAX_ENDPOINTS};
        struct link_pair pair;

        pair_init(&pair, live, LAN_US);
        pair_start(&pair.a);
        pair_start(&pair.b);
        pair_point(&pair.b, NULL);
        for (unsigned i = 0; i < list.count; i++) {
            list.at[i] = pair.b.address;
            list.at[i].port = (uint16_t)(i == live ? pair.b.address.port : 100 + i);
        }
        ncm_links_set_endpoints(pair.a.links, PAIR_LINK, &list, pair.now_us);
        CHECK(pair, pair_await(&pair, true) <= NCM_MS);
        pair_free(&pair);
    }
}

static void drop_on_old(struct pair_end *end, struct pair_datagram *datagram)
{
    take_wire(end, datagram);
    end->dropping = datagram->route.remote.ip[15] == OLD;
}

/* What still comes by the old way must not draw the link back to it. */
static void a_link_that_fails_one_way_takes_the_names_other_address(void **state)
{
    static const uint8_t packet[100];

    (void)state;
    for (unsigned seed = 0; seed < 4; seed++) {
        struct wires wires = {.delay_us = {[OLD] = 100, [NEW] = seed & 1 ? 20000 : 200}};
        struct ncm_endpoints both = {.count = 2};
        struct link_pair pair;

        connect_over(&pair, &wires, seed);
        pair.settings.timeout_us *= seed & 2 ? 10 : 1;
        pair_reload(&pair.a);
        pair_reload(&pair.b);
        pair_point(&pair.b, NULL);
        both.at[0] = both.at[1] = pair.b.address;
        both.at[1].ip[15] = NEW;
        ncm_links_set_endpoints(pair.a.links, PAIR_LINK, &both, pair.now_us);
        for (unsigned i = 0; i < 2000; i++) {
            if (i == 500)
                pair.a.tamper = drop_on_old;
            pair_send(&pair.b, packet, sizeof packet);
            pair_run(&pair, 5 * NCM_MS);
        }
        CHECK(pair, pair_steady(&pair) && pair_status(&pair.a).endpoint.ip[15] == NEW);
        pair_free(&pair);
    }
}

static void a_link_stays_up_when_its_address_is_taken_away(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    pair_point(&pair.a, NULL);
    pair_run(&pair, 10 * NCM_SECOND);
    CHECK(pair, pair_steady(&pair) && pair.a.log_lines == 0);

    /* Where the neighbour was last heard is not called for ever. */
    pair_kill(&pair.b);
    pair_run(&pair, 70 * NCM_SECOND);
    pair.a.datagrams = 0;
    pair_run(&pair, 10 * NCM_SECOND);
    CHECK(pair, pair.a.datagrams == 0);
    pair_free(&pair);
}

static void packets_that_wait_when_the_link_goes_down_are_counted(void **state)
{
    static const uint8_t packet[10];
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    pair_kill(&pair.b);
    for (unsigned i = 0; i < 5000; i++)
        CHECK(pair, pair_send(&pair.a, packet, sizeof packet));
    pair_await(&pair, false);
    pair_run(&pair, 2 * pair.settings.latency_us);
    CHECK(pair, pair_status(&pair.a).tx_payload_packets < 5000);
    CHECK(pair, pair_status(&pair.a).tx_payload_packets + pair_drops(&pair.a, NCM_LINK_DROP_DOWN) ==
                    5000);
    pair_free(&pair);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_moves_to_a_faster_or_slower_wire_and_stays_there),
        cmocka_unit_test(a_new_address_that_is_dead_costs_nothing_and_is_named_once),
        cmocka_unit_test(any_one_of_a_names_addresses_serves_at_once),
        cmocka_unit_test(a_link_that_fails_one_way_takes_the_names_other_address),
        cmocka_unit_test(a_link_stays_up_when_its_address_is_taken_away),
        cmocka_unit_test(packets_that_wait_when_the_link_goes_down_are_counted),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
