/* A tunnel's parts by themselves: reading packets, choosing a peer, and the fair queue. */
#include <limits.h>
#include <netinet/in.h>
#include <stdlib.h>

#include "support/ip_packet.h"
#include "support/test.h"
#include "tunnel/fair_queue.h"
#include "tunnel/tunnels.h"
#include "util/rng.h"

#define INTERVAL_US (100 * NCM_MS)

static uint8_t bytes[NCM_MAX_DATAGRAM];

static struct ip_packet packet_of(bool v6, uint16_t port, size_t length)
{
    return (struct ip_packet){ip_prefix(v6 ? "fd00::1" : "10.0.0.1"),
                              ip_prefix(v6 ? "fd00::2" : "10.0.0.2"), IPPROTO_UDP, .port = port,
                              .length = length};
}

static void only_a_whole_packet_is_read(void **state)
{
    (void)state;
    for (unsigned v6 = 0; v6 < 2; v6++) {
        struct ip_packet packet = packet_of(v6, 5, 100);
        struct ncm_ip ip;

        ip_packet_write(bytes, &packet);
        for (size_t length = 0; length < 200; length++)
            assert_int_equal(ncm_ip_read(&ip, bytes, length), length == 100);
        assert_true(ncm_ip_read(&ip, bytes, 100));
        assert_true(ncm_prefix_equal(&ip.source, &packet.source));
        assert_true(ncm_prefix_equal(&ip.destination, &packet.destination));
        assert_int_equal(ip.ports, 0x50005);
        bytes[0] ^= 0x10;
        assert_false(ncm_ip_read(&ip, bytes, 100));
    }
}

static void a_mark_needs_ecn_and_leaves_the_checksum_right(void **state)
{
    (void)state;
    /* Every identification gives every checksum, with each of its carries. */
    for (uint32_t i = 0; i < 8 << 16; i++) {
        struct ip_packet packet = packet_of(i >> 18, 5, 60);

        packet.identification = (uint16_t)i;
        packet.ecn = i >> 16 & 3;
        ip_packet_write(bytes, &packet);
        assert_int_equal(ncm_ip_mark(bytes), packet.ecn != 0);
        assert_int_equal(ip_packet_ecn(bytes), packet.ecn ? IP_PACKET_CE : 0);
        assert_true(ip_packet_is_sound(bytes));
    }
}

static void add_tunnel(struct ncm_node_config *config, const char *peer, const char *const *routes)
{
    struct ncm_tunnel_config *tunnel = &config->tunnels[config->n_tunnels++];

    *tunnel = (struct ncm_tunnel_config){.first_route = config->n_routes};
    ncm_copy_text(tunnel->peer, sizeof tunnel->peer, peer);
    for (; *routes; routes++, tunnel->n_routes++)
        config->routes[config->n_routes++] = ip_prefix(*routes);
}

static void the_longest_prefix_says_where_a_packet_goes_and_who_may_send_it(void **state)
{
    static const struct {
        const char *address;
        int tunnel;
    } cases[] = {{"192.0.2.1", 0},     {"10.1.127.255", 1},  {"10.1.128.0", 0},
                 {"10.1.2.3", 2},      {"10.1.2.2", 1},      {"fd00:0:0:1::9", 1},
                 {"fd00:0:0:1::1", 2}, {"fd00:0:0:2::", -1}, {"::ffff:10.1.2.3", -1},
                 {"a01:203::", -1}};
    static struct ncm_node_config config;
    struct ncm_tunnels tunnels = {0};

    (void)state;
    add_tunnel(&config, "exit", (const char *[]){"0.0.0.0/0", NULL});
    add_tunnel(&config, "site", (const char *[]){"10.1.0.0/17", "fd00::/63", NULL});
    add_tunnel(&config, "host", (const char *[]){"fd00:0:0:1::1", "10.1.2.3", NULL});
    ncm_tunnels_configure(&tunnels, &config);
    for (size_t i = 0; i < NCM_COUNT(cases); i++) {
        struct ncm_prefix address = ip_prefix(cases[i].address);

        ip_packet_write(bytes, &(struct ip_packet){address, address, .length = 60});
        assert_int_equal(ncm_tunnels_route(&tunnels, bytes, 60), cases[i].tunnel);
        for (unsigned t = 0; t < config.n_tunnels; t++)
            assert_int_equal(ncm_tunnels_admit(&tunnels, t, bytes, 60), cases[i].tunnel == (int)t);
    }
    assert_false(ncm_tunnels_admit(&tunnels, 0, bytes, 59));
    assert_int_equal(tunnels.drops[NCM_TUNNEL_DROP_MALFORMED], 1);
    assert_int_equal(tunnels.drops[NCM_TUNNEL_DROP_NO_ROUTE], 3);
    assert_int_equal(tunnels.drops[NCM_TUNNEL_DROP_WRONG_SOURCE], 23);

    /* Counters follow the peer to its new place. */
    ncm_node_config_clear(&config);
    add_tunnel(&config, "site", (const char *[]){"10.1.0.0/17", NULL});
    ncm_tunnels_configure(&tunnels, &config);
    assert_int_equal(tunnels.all[0].counters.rx_packets, 3);
    assert_int_equal(tunnels.all[0].counters.wrong_source, 7);
    ncm_tunnels_free(&tunnels);
}

static void long_names_give_tunnels_flows_that_differ(void **state)
{
    const char *names[] = {"a-name-that-is-as-long-as-can-1", "a-name-that-is-as-long-as-can-2"};
    char there[NCM_NAME_SIZE], back[NCM_NAME_SIZE];

    (void)state;
    ncm_tunnel_flow_name(there, "home", "vps");
    assert_string_equal(there, "home>vps");
    ncm_tunnel_flow_name(there, names[0], names[1]);
    ncm_tunnel_flow_name(back, names[1], names[0]);
    assert_string_not_equal(there, back);
    assert_true(ncm_flow_name_valid(there));
    assert_false(ncm_name_valid(there));
}

static void echo_after(struct ncm_echo *asker, uint64_t now_us, uint64_t rtt_us)
{
    struct ncm_echo peer = {0};
    uint8_t request[NCM_ECHO_SIZE];

    assert_true(ncm_echo_ask(asker, request, now_us));
    assert_false(ncm_echo_ask(asker, request, now_us + NCM_SECOND - 1));
    assert_true(ncm_echo_take(&peer, request, sizeof request, 5));
    assert_true(peer.owed);
    assert_true(ncm_echo_take(asker, peer.answer, sizeof peer.answer, now_us + rtt_us));
}

static void the_round_trip_is_the_least_of_late(void **state)
{
    struct ncm_echo echo = {0};

    (void)state;
    echo_after(&echo, 0, 11 * NCM_SECOND);
    assert_int_equal(ncm_echo_rtt_us(&echo), 0);
    for (unsigned second = 20; second < 60; second++) {
        echo_after(&echo, second * NCM_SECOND, second == 25 ? 30 * NCM_MS : 90 * NCM_MS);
        if (second < 35 || second >= 45)
            assert_int_equal(ncm_echo_rtt_us(&echo), (second / 5 - 5 < 2 ? 30 : 90) * NCM_MS);
    }
    ip_packet_write(bytes, &(struct ip_packet){.length = 60});
    assert_false(ncm_echo_take(&echo, bytes, NCM_ECHO_SIZE, 0));
}

/* A fair queue, with a link that takes a packet of it when told. */
struct bench {
    struct ncm_fair_queue *queue;
    size_t all_bytes;
    struct ncm_fair_toll toll;
    uint64_t now_us, waited_us;
    uint32_t serial; /* of the last packet added */
};

static int set_up(void **state)
{
    struct bench *bench = *state = ncm_alloc(1, sizeof *bench);

    bench->queue = ncm_fair_queue_create(&bench->all_bytes, 1);
    bench->now_us = NCM_SECOND;
    return 0;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;

    ncm_fair_queue_destroy(bench->queue);
    assert_int_equal(bench->all_bytes, 0);
    free(bench);
    return 0;
}

/* The packet's serial number ends it. */
static uint32_t add(struct bench *bench, struct ip_packet packet)
{
    ip_packet_write(bytes, &packet);
    bench->serial++;
    memcpy(bytes + packet.length - sizeof bench->serial, &bench->serial, sizeof bench->serial);
    ncm_fair_queue_add(bench->queue, bytes, packet.length, &bench->toll, bench->now_us);
    return bench->serial;
}

/* Returns the serial number, or 0. */
static uint32_t take(struct bench *bench, uint64_t after_us)
{
    struct ncm_fair_packet *packet =
        ncm_fair_queue_take(bench->queue, (struct ncm_fair_path){.rtt_us = 30 * NCM_MS},
                            &bench->toll, bench->now_us += after_us);
    uint32_t serial = 0;

    if (packet) {
        memcpy(&serial, packet->bytes + packet->length - sizeof serial, sizeof serial);
        bench->waited_us = bench->now_us - packet->came_us;
    }
    free(packet);
    return serial;
}

static void a_lone_packet_passes_a_bulk_and_bulks_share_by_bytes(void **state)
{
    struct bench *bench = *state;
    unsigned long_ones = 0;

    for (unsigned i = 0; i < 2000; i++)
        add(bench, packet_of(false, i < 1000 ? 1 : 2, i < 1000 ? 1400 : 350));
    for (unsigned i = 0; i < 500; i++)
        long_ones += take(bench, 0) <= 1000;
    assert_in_range(long_ones, 98, 102);

    uint32_t lone = add(bench, packet_of(false, 3, 84));

    assert_int_equal(take(bench, 0), lone);
}

/* Keeps so many packets waiting on a link that takes one a millisecond. */
static void stand(struct bench *bench, uint8_t ecn, unsigned packets, unsigned for_ms)
{
    struct ip_packet packet = packet_of(false, 1, 1000);

    packet.ecn = ecn;
    for (unsigned ms = 0; ms < for_ms; ms++) {
        while (ncm_fair_queue_length(bench->queue) < packets * packet.length)
            add(bench, packet);
        take(bench, NCM_MS);
    }
}

static void a_queue_that_stands_is_signalled_sooner_and_sooner(void **state)
{
    struct bench *bench = *state;

    stand(bench, 0, 4, 2000);
    stand(bench, 0, 50, 100);
    assert_int_equal(bench->toll.dropped, 0);
    stand(bench, 0, 50, 50);
    assert_int_equal(bench->toll.dropped, 1);
    /* Two round trips with the queue in them are 160 ms. The next gaps are 113, 92, 80 and 72. */
    stand(bench, 0, 50, 100);
    assert_int_equal(bench->toll.dropped, 1);
    stand(bench, 0, 50, 400);
    assert_int_equal(bench->toll.dropped, 6);
    assert_int_equal(bench->toll.marked, 0);
}

static void a_queue_that_shrinks_is_signalled_no_sooner(void **state)
{
    struct bench *bench = *state;
    unsigned packets = 400, least_gap_ms = UINT_MAX;

    for (unsigned ms = 0, signalled_ms = 0; packets > 20; ms++) {
        unsigned marked = bench->toll.marked;

        stand(bench, IP_PACKET_ECT, packets, 1);
        if (bench->toll.marked == marked || ms < 400)
            continue;
        packets = packets * 7 / 10;
        least_gap_ms = NCM_MIN(least_gap_ms, ms - signalled_ms);
        signalled_ms = ms;
    }
    assert_in_range(least_gap_ms, 100, 200);
    assert_int_equal(bench->toll.dropped, 0);
}

static void a_sender_that_takes_marks_loses_nothing(void **state)
{
    struct bench *bench = *state;

    stand(bench, IP_PACKET_ECT, 50, 630);
    assert_int_equal(bench->toll.marked, 5);
    assert_int_equal(bench->toll.dropped, 0);
}

static void a_flood_that_heeds_nothing_is_cut_to_the_interval(void **state)
{
    struct bench *bench = *state;
    struct ip_packet packet = packet_of(true, 1, 1000);

    packet.ecn = IP_PACKET_ECT;
    for (unsigned ms = 0; ms < 5000; ms++) {
        add(bench, packet);
        add(bench, packet);
        assert_true(take(bench, NCM_MS));
        assert_in_range(bench->waited_us, 0, ms < 2000 ? NCM_SECOND : INTERVAL_US);
    }
}

/* Returns the serial number of the last. */
static uint32_t add_fragments(struct bench *bench, bool v6, unsigned count)
{
    struct ip_packet packet = packet_of(v6, 1, 1000);

    packet.identification = (uint16_t)bench->serial;
    for (unsigned i = 0; i < count; i++) {
        packet.offset = (uint16_t)(100 * i);
        packet.more = i + 1 < count;
        add(bench, packet);
    }
    return bench->serial;
}

static void fragments_keep_their_place_among_whole_packets(void **state)
{
    struct bench *bench = *state;
    struct ncm_rng rng = {1};

    for (unsigned v6 = 0; v6 < 2; v6++) {
        uint32_t serial = bench->serial;

        for (unsigned i = 0; i < 200; i++)
            add_fragments(bench, v6, 1 + ncm_rng_below(&rng, 4));
        while (serial < bench->serial)
            assert_int_equal(take(bench, 0), ++serial);
    }
}

static void a_fragmented_packet_passes_or_is_dropped_whole(void **state)
{
    struct bench *bench = *state;
    unsigned passed = 0;

    add_fragments(bench, false, 60);
    while (take(bench, 50 * NCM_MS))
        passed++;
    assert_int_equal(passed, 60);
    for (unsigned i = 0; i < 100; i++)
        add_fragments(bench, false, 10);
    for (uint32_t first; (first = take(bench, NCM_MS));) {
        assert_int_equal(first % 10, 1);
        for (uint32_t i = 1; i < 10; i++)
            assert_int_equal(take(bench, NCM_MS), first + i);
    }
    assert_true(bench->toll.dropped > 0);
}

static void memory_is_bounded_and_the_longest_queue_pays(void **state)
{
    struct bench *bench = *state;
    struct ncm_fair_queue *queues[8];
    uint32_t lone = add(bench, packet_of(false, 2, 84));

    for (unsigned i = 0; i < 400; i++)
        add(bench, packet_of(false, 1, 60000));
    for (size_t q = 0; q < NCM_COUNT(queues); q++) {
        queues[q] = ncm_fair_queue_create(&bench->all_bytes, 1);
        for (unsigned i = 0; i < 400; i++)
            ncm_fair_queue_add(queues[q], bytes, 60000, &bench->toll, bench->now_us);
        assert_in_range(ncm_fair_queue_length(queues[q]), 60000, 16 << 20);
    }
    assert_in_range(bench->all_bytes, 48 << 20, 66 << 20);
    assert_int_equal(take(bench, 0), lone);
    for (size_t q = 0; q < NCM_COUNT(queues); q++)
        ncm_fair_queue_destroy(queues[q]);
}

#define ON_BENCH(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_whole_packet_is_read),
        cmocka_unit_test(a_mark_needs_ecn_and_leaves_the_checksum_right),
        cmocka_unit_test(the_longest_prefix_says_where_a_packet_goes_and_who_may_send_it),
        cmocka_unit_test(long_names_give_tunnels_flows_that_differ),
        cmocka_unit_test(the_round_trip_is_the_least_of_late),
        ON_BENCH(a_lone_packet_passes_a_bulk_and_bulks_share_by_bytes),
        ON_BENCH(a_queue_that_stands_is_signalled_sooner_and_sooner),
        ON_BENCH(a_queue_that_shrinks_is_signalled_no_sooner),
        ON_BENCH(a_sender_that_takes_marks_loses_nothing),
        ON_BENCH(a_flood_that_heeds_nothing_is_cut_to_the_interval),
        ON_BENCH(fragments_keep_their_place_among_whole_packets),
        ON_BENCH(a_fragmented_packet_passes_or_is_dropped_whole),
        ON_BENCH(memory_is_bounded_and_the_longest_queue_pays),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
