/* Payload over a link: loss repair, its cost, and its bounds. Time is virtual. */
#include "support/link_test.h"

#include "link/link.h"

#define WAN_US (50 * NCM_MS)

static const struct link_stream video = {.count = 6000, .gap_us = STREAM_20_MBIT_GAP_US};
static const uint8_t zeros[9000];

static struct stream_result run(struct link_pair *pair, double loss, struct link_stream stream)
{
    pair->a.loss = pair->b.loss = loss;
    struct stream_result result = stream_run(pair, stream);

    CHECK(*pair, result.altered == 0 && result.repeated == 0 && pair_steady(pair));
    return result;
}

/* For a stream that must be on time from its first packet, however fast it is. */
static void connect_unpaced(struct link_pair *pair, uint64_t seed, uint64_t rtt_us)
{
    pair_connect(pair, seed, rtt_us);
    pair->settings.congestion = false;
    pair_reload(&pair->a);
    pair_run(pair, 0);
}

static void loss_is_repaired_soon_and_cheaply(void **state)
{
    static const struct {
        uint64_t rtt_us;
        double loss, wire;
        uint64_t p99_us;
    } cases[] = {
        {LAN_US, 0, 1.10, LAN_US / 2},
        {LAN_US, 0.05, 1.18, 10 * NCM_MS},
        {LAN_US, 0.2, 1.45, 20 * NCM_MS},
        {WAN_US, 0.2, 1.6, 120 * NCM_MS},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++) {
        struct link_pair pair;

        connect_unpaced(&pair, i, cases[i].rtt_us);
        struct stream_result result = run(&pair, cases[i].loss, video);

        CHECK(pair, result.lost + result.refused == 0 && result.late < video.count / 1000);
        CHECK(pair, result.wire <= cases[i].wire && result.p99_us <= cases[i].p99_us);
        pair_free(&pair);
    }
}

static void combinations_repair_what_feedback_is_too_slow_for(void **state)
{
    struct link_pair pair;
    struct link_stream stream = video;

    (void)state;
    stream.mixed_sizes = true;
    connect_unpaced(&pair, 1, 160 * NCM_MS);
    run(&pair, 0.1, (struct link_stream){.count = 1000, .gap_us = NCM_MS});
    struct stream_result result = run(&pair, 0.1, stream);

    CHECK(pair, result.lost + result.late < stream.count / 200);
    CHECK(pair, pair_status(&pair.b).recovered_packets > stream.count / 12);
    pair_free(&pair);
}

static void reordering_causes_no_duplicates_and_little_traffic(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 4; seed++) {
        struct link_pair pair;

        pair_connect(&pair, seed, seed % 2 ? LAN_US : WAN_US);
        double plain =
            run(&pair, 0, (struct link_stream){.count = 500, .gap_us = video.gap_us}).wire;

        pair.a.jitter_us = pair.b.jitter_us = seed < 2 ? 2 * NCM_MS : 20 * NCM_MS;
        struct stream_result result = run(&pair, 0, video);

        CHECK(pair, result.lost == 0 && result.wire < 1.05 * plain);
        pair_free(&pair);
    }
}

static void the_last_packet_before_a_pause_arrives_within_the_budget(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct link_pair pair;

        pair_connect(&pair, seed, seed % 2 ? LAN_US : WAN_US);
        run(&pair, 0,
            (struct link_stream){.count = 1 + (unsigned)seed * 10, .gap_us = video.gap_us});
        pair_run(&pair, seed * NCM_SECOND);
        pair.b.payloads = 0;
        pair.a.dropping = 1;
        pair_send(&pair.a, zeros, 100);
        pair.a.loss = pair.b.loss = seed % 2 ? 0.2 : 0;
        pair_run(&pair, pair.settings.latency_us);
        CHECK(pair, pair.b.payloads == 1 && pair_status(&pair.b).recovered_packets == 1);
        pair_free(&pair);
    }
}

static void whole_batches_that_are_dropped_are_repaired(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 2; seed++) {
        struct link_pair pair;

        connect_unpaced(&pair, seed, seed ? LAN_US : 20 * NCM_MS);
        pair.a.burst = 64;
        pair.a.burst_chance = 0.1 / 64;
        struct stream_result result =
            run(&pair, 0, (struct link_stream){.count = 12800, .gap_us = NCM_MS, .batch = 64});

        CHECK(pair, result.lost + result.late + result.refused == 0);
        CHECK(pair, pair_status(&pair.b).recovered_packets > 500);
        pair_free(&pair);
    }
}

static void beyond_repair_only_the_missing_is_lost_and_it_is_counted(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    pair.a.loss = 0.7;
    struct stream_result result = stream_run(&pair, video);

    CHECK(pair, result.altered + result.repeated == 0 && result.lost > 0);
    CHECK(pair, result.lost < video.count / 2 && result.wire < 2.6);
    CHECK(pair, pair_drops(&pair.b, NCM_LINK_DROP_UNREPAIRED) == result.lost);
    CHECK(pair, run(&pair, 0.05, video).lost == 0);
    pair_free(&pair);
}

static void redundancy_follows_loss_up_and_down(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, WAN_US);
    run(&pair, 0, video);
    CHECK(pair, pair_status(&pair.a).tx_repair_packets == 0);
    struct stream_result lossy = run(&pair, 0.1, video);

    CHECK(pair, lossy.lost == 0 && lossy.wire > 1.2 && lossy.wire < 1.4);
    CHECK(pair, pair_status(&pair.a).loss > 0.06 && pair_status(&pair.a).loss < 0.14);
    run(&pair, 0, video);
    uint64_t repairs = pair_status(&pair.a).tx_repair_packets;

    run(&pair, 0, video);
    CHECK(pair, pair_status(&pair.a).tx_repair_packets == repairs);
    pair_free(&pair);
}

static void any_mix_of_faults_gives_each_packet_intact_and_at_most_once(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 40; seed++) {
        struct link_pair pair;
        struct ncm_rng rng = {seed};

        pair_connect(&pair, seed, LAN_US + ncm_rng_below(&rng, 100 * NCM_MS));
        pair.a.jitter_us = pair.b.jitter_us = ncm_rng_below(&rng, 1u << seed % 16);
        pair.a.duplication = pair.b.duplication = 0.05;
        pair.a.burst = 1 + ncm_rng_below(&rng, 8);
        pair.a.burst_chance = 0.005;
        struct link_stream stream = {
            .count = 800, .gap_us = ncm_rng_below(&rng, 1000), .mixed_sizes = true};
        struct stream_result result = run(&pair, 0.3 * ncm_rng_unit(&rng), stream);

        CHECK(pair, pair_drops(&pair.b, NCM_LINK_DROP_UNREPAIRED) == result.lost);
        CHECK(pair, result.lost < stream.count / 8);
        CHECK(pair, pair_drops(&pair.a, NCM_LINK_DROP_MALFORMED) == 0);
        pair_free(&pair);
    }
}

static void the_longest_packet_fits_the_mtu_even_as_it_changes(void **state)
{
    static const unsigned mtus[] = {1500, 9000, 576};
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, WAN_US);
    pair.a.loss = 0.1;
    for (size_t i = 0; i < NCM_COUNT(mtus); i++) {
        size_t most = ncm_links_payload_max(pair.settings.mtu = mtus[i]);

        pair_reload(&pair.a);
        pair_reload(&pair.b);
        CHECK(pair, !pair_send(&pair.a, zeros, most + 1));
        for (unsigned sent = 0; sent < 600; sent++) {
            if (sent == 300)
                pair.a.longest = 0;
            CHECK(pair, pair_send(&pair.a, zeros, sent % 2 ? most : 0));
            pair_run(&pair, NCM_MS);
        }
        CHECK(pair, pair.a.longest + NCM_IP_UDP_OVERHEAD == mtus[i]);
    }
    pair_run(&pair, NCM_SECOND);
    CHECK(pair, pair.b.payloads + pair_drops(&pair.b, NCM_LINK_DROP_UNREPAIRED) == 1800);
    pair_free(&pair);
}

static void a_stalled_neighbour_holds_back_a_source_long_before_it_fills_the_window(void **state)
{
    struct link_pair pair;
    unsigned sent = 0;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    pair_run(&pair, NCM_MS);
    uint64_t before = pair.a.datagrams;

    for (; pair_ready(&pair.a); sent++)
        CHECK(pair, pair_send(&pair.a, zeros, 10));
    CHECK(pair, sent > 1000 && sent < 4000);
    while (pair_send(&pair.a, zeros, 10))
        sent++;
    CHECK(pair, sent > 10000 && pair_drops(&pair.a, NCM_LINK_DROP_WINDOW_FULL) == 1);
    CHECK(pair, pair.a.datagrams - before < 2000);

    struct ncm_buffers *buffers = &pair.a.links->buffers;
    struct ncm_window another = {.buffers = buffers};

    CHECK(pair, buffers->pool.used_bytes < 20 << 20 && ncm_window_has_room(&another));
    pair_run(&pair, 5 * NCM_MS);
    CHECK(pair, pair.b.payloads == sent && pair_ready(&pair.a));
    CHECK(pair, pair.b.links->buffers.pool.used_bytes == 0);
    pair_run(&pair, 11 * NCM_SECOND);
    CHECK(pair, buffers->pool.used_bytes == 0 && !buffers->pool.spare);
    CHECK(pair, !pair.a.links->links[PAIR_LINK]->sender.window.entries);
    CHECK(pair, run(&pair, 0.1, (struct link_stream){.count = 500, .gap_us = 100}).lost == 0);
    pair_free(&pair);
}

static void a_neighbour_that_was_not_run_gets_what_its_socket_dropped(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    pair.a.loss = 1;
    for (unsigned i = 0; i < 200; i++)
        pair_send(&pair.a, zeros, 10);
    pair_run(&pair, 400 * NCM_MS);
    pair.a.loss = 0;
    pair_run(&pair, 200 * NCM_MS);
    CHECK(pair, pair.b.payloads == 200 && pair_steady(&pair));
    pair_free(&pair);
}

static void a_busy_host_does_not_pass_for_a_long_path(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    const struct ncm_estimator *estimator = &pair.a.links->links[PAIR_LINK]->estimator;

    for (unsigned i = 0; i < 400; i++) {
        pair.b.delay_us = i % 10 ? 30 * NCM_MS : LAN_US / 2;
        pair_send(&pair.a, zeros, 10);
        pair_run(&pair, 50 * NCM_MS);
    }
    CHECK(pair, estimator->min_rtt_us <= LAN_US);
    pair.a.delay_us = pair.b.delay_us = WAN_US / 2;
    run(&pair, 0, video);
    CHECK(pair, estimator->min_rtt_us == WAN_US);
    pair_free(&pair);
}

static void send_back(struct pair_end *end, const uint8_t *packet, size_t length)
{
    pair_send(end, packet, length);
}

static void a_quota_holds_a_lane_to_what_the_next_link_takes_and_is_then_lifted(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    const struct ncm_link *link = pair.a.links->links[PAIR_LINK];

    pair.b.payload = send_back;
    pair.b.relays = true;
    ncm_links_set_bandwidth(pair.a.links, PAIR_LINK, 20000000);
    ncm_links_set_bandwidth(pair.b.links, PAIR_LINK, 4000000);
    for (unsigned i = 0; i < 1000; i++)
        pair_send(&pair.a, zeros, 1000);
    pair_run(&pair, NCM_SECOND);
    CHECK(pair, link->pressure.heard && pair_status(&pair.a).limit == NCM_LIMIT_DOWNSTREAM);
    CHECK(pair, pair_status(&pair.b).queued_bytes < 20000 && pair.a.payloads > 450);
    pair_run(&pair, 3 * NCM_SECOND);
    CHECK(pair, pair.a.payloads == 1000 && !link->pressure.heard);
    CHECK(pair, pair.a.links->pressure_us == NCM_NEVER && pair.b.links->pressure_us == NCM_NEVER);
    pair_free(&pair);
}

/* Makes the wire a queue that passes 100 packets a millisecond. */
static void serialise(struct pair_end *end, struct pair_datagram *datagram)
{
    (void)datagram;
    end->delay_us = end->last ? end->last->arrives_us + 10 - end->pair->now_us : LAN_US / 2;
}

static void a_source_that_outruns_the_neighbour_builds_no_growing_queue(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, LAN_US);
    pair.a.tamper = serialise;
    for (unsigned ms = 0; ms < 1000; ms++) {
        while (pair_ready(&pair.a))
            pair_send(&pair.a, zeros, 1);
        pair_run(&pair, NCM_MS);
    }
    CHECK(pair, pair.b.payloads > 99000 && pair.a.delay_us < 25 * NCM_MS);
    CHECK(pair, pair_status(&pair.a).tx_repair_packets == 0);
    pair_free(&pair);
}

static void sequence_numbers_wrap_without_harm(void **state)
{
    struct link_pair pair;

    (void)state;
    pair_connect(&pair, 1, WAN_US);
    struct ncm_repair_sender *sender = &pair.a.links->links[PAIR_LINK]->sender;

    for (unsigned quarter = 1; quarter <= 4; quarter++) {
        sender->kept_from = sender->window.first = sender->window.end = (quarter << 22) - 500;
        run(&pair, 0, (struct link_stream){.count = 1, .gap_us = 100});
    }
    CHECK(pair, run(&pair, 0.1, (struct link_stream){.count = 1000, .gap_us = 500}).lost == 0);
    pair_free(&pair);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(loss_is_repaired_soon_and_cheaply),
        cmocka_unit_test(combinations_repair_what_feedback_is_too_slow_for),
        cmocka_unit_test(reordering_causes_no_duplicates_and_little_traffic),
        cmocka_unit_test(the_last_packet_before_a_pause_arrives_within_the_budget),
        cmocka_unit_test(whole_batches_that_are_dropped_are_repaired),
        cmocka_unit_test(beyond_repair_only_the_missing_is_lost_and_it_is_counted),
        cmocka_unit_test(redundancy_follows_loss_up_and_down),
        cmocka_unit_test(any_mix_of_faults_gives_each_packet_intact_and_at_most_once),
        cmocka_unit_test(the_longest_packet_fits_the_mtu_even_as_it_changes),
        cmocka_unit_test(a_stalled_neighbour_holds_back_a_source_long_before_it_fills_the_window),
        cmocka_unit_test(a_neighbour_that_was_not_run_gets_what_its_socket_dropped),
        cmocka_unit_test(a_busy_host_does_not_pass_for_a_long_path),
        cmocka_unit_test(a_quota_holds_a_lane_to_what_the_next_link_takes_and_is_then_lifted),
        cmocka_unit_test(a_source_that_outruns_the_neighbour_builds_no_growing_queue),
        cmocka_unit_test(sequence_numbers_wrap_without_harm),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
