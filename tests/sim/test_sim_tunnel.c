/* Hosts that talk through tunnels, between whole nodes. */
#include "support/rig_ip.h"
#include "support/rig_links.h"

#define ENDS RIG_BRIEF "[node w] ip=10.77.0.1/24,fd77::1/64 [node e] ip=10.77.0.2/24,fd77::2/64"
#define DIRECT ENDS "[tunnel w e] [link w e] duplex=yes"
#define RELAYED ENDS "[tunnel w e] [link w r] duplex=yes [link r e] duplex=yes"
#define EXCHANGE                                                                                   \
    ENDS "[tunnel w e] [link w up] [link e up] [link up down] [link down w] [link down e]"
#define PROTECTED                                                                                  \
    ENDS "[tunnel w e] protect=yes [link w r1] duplex=yes [link r1 e] duplex=yes"                  \
         "[link w r2] duplex=yes [link r2 e] duplex=yes"

#define TALK(rig, ...) rig_talk(rig, &(struct rig_talk){__VA_ARGS__})
#define PING(rig) TALK(rig, RIG_PING, "w", "e", .period_us = 20 * NCM_MS)
#define BULK(rig, ...) TALK(rig, RIG_TCP, "w", "e", .period_us = 1, __VA_ARGS__)

static const struct ncm_tunnel_status *tunnel_of(struct rig *rig, const char *node)
{
    return rig_status(rig, node)->tunnels;
}

static void expect_all_arrived(struct rig *rig)
{
    rig_hush(rig);
    for (const struct rig_talk *talk = rig->talks; talk; talk = talk->next)
        RIG_EXPECT(rig, talk->sent && talk->arrived == talk->sent, "%u of %u came from %s to %s",
                   talk->arrived, talk->sent, talk->from, talk->to);
}

static void packets_of_every_size_and_family_cross_lossy_links_in_order(void **state)
{
    static const char *const networks[] = {DIRECT, RELAYED, EXCHANGE};

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(networks); i++) {
        struct rig *rig = rig_shaped(i, NULL, networks[i],
                                     (struct rig_path){100 * MBIT, .rtt_ms = 10, .queue_ms = 60,
                                                       .loss = 0.05, .jitter_ms = 2});

        PING(rig);
        TALK(rig, RIG_PING, "e", "w", "fd77::2", "fd77::1", .length = 9000,
             .period_us = 30 * NCM_MS);
        TALK(rig, RIG_UDP, "w", "e", .length = 65000, .period_us = 200 * NCM_MS);
        TALK(rig, RIG_UDP, "e", "w", .period_us = 2 * NCM_MS);
        rig_run(rig, 3 * NCM_SECOND);
        expect_all_arrived(rig);
        rig_destroy(rig);
    }
}

static void tcp_fills_a_link_and_a_ping_passes_it(void **state)
{
    static const struct {
        const char *network;
        struct rig_path path;
        double least_share, most_gain_ms;
    } cases[] = {
        {DIRECT, {40 * MBIT, .rtt_ms = 90, .queue_ms = 60}, 0.85, 20},
        {DIRECT, {40 * MBIT, .rtt_ms = 90, .queue_ms = 60, .loss = 0.04}, 0.72, 40},
        {DIRECT, {10 * MBIT, .rtt_ms = 4, .queue_ms = 200}, 0.85, 25},
        {DIRECT, {1 * MBIT, .rtt_ms = 40, .queue_ms = 500}, 0.7, 80},
        {DIRECT, {10 * MBIT, .rtt_ms = 600, .queue_ms = 200, .loss = 0.01}, 0.7, 40},
        {RELAYED, {20 * MBIT, .rtt_ms = 20, .queue_ms = 60}, 0.8, 40},
        {EXCHANGE, {10 * MBIT, .rtt_ms = 14, .queue_ms = 60}, 0.75, 80},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++) {
        struct rig *rig = rig_shaped(i, NULL, cases[i].network, cases[i].path);
        struct rig_talk *ping = PING(rig);

        ping->period_us = 50 * NCM_MS;
        rig_run(rig, 3 * NCM_SECOND);

        unsigned idle_ms = rig_talk_delay_ms(ping, 0.5);
        struct rig_talk *bulk = BULK(rig, .ecn = i % 2);

        rig_run(rig, 2 * NCM_SECOND + 20 * NCM_MS * idle_ms);
        rig_talk_clear(ping);
        rig_talk_clear(bulk);
        rig_run(rig, 8 * NCM_SECOND);
        RIG_WITHIN(rig, (double)bulk->bytes / (double)cases[i].path.rate_bps, cases[i].least_share,
                   1);
        RIG_WITHIN(rig, rig_talk_delay_ms(ping, 0.5), 0, idle_ms + cases[i].most_gain_ms);
        RIG_WITHIN(rig, (double)tunnel_of(rig, "w")->counters.rtt_us / NCM_MS, idle_ms - 2.0,
                   idle_ms + cases[i].most_gain_ms);
        RIG_WITHIN(rig, tunnel_of(rig, "e")->rx_lost, 0, 0);
        rig_destroy(rig);
    }
}

static void overload_is_signalled_by_a_mark_where_that_is_heeded_and_else_by_a_drop(void **state)
{
    (void)state;
    for (unsigned ecn = 0; ecn < 2; ecn++) {
        struct rig *rig = rig_shaped(ecn, NULL, DIRECT,
                                     (struct rig_path){10 * MBIT, .rtt_ms = 30, .queue_ms = 500});
        struct rig_talk *bulk = BULK(rig, .ecn = ecn);

        rig_run(rig, 4 * NCM_SECOND);

        struct ncm_source_counters before = tunnel_of(rig, "w")->tx;

        rig_talk_clear(bulk);
        rig_run(rig, 10 * NCM_SECOND);
        RIG_WITHIN(rig, rig_talk_delay_ms(bulk, 0.95), 15, 15 + 50);
        RIG_WITHIN(rig, tunnel_of(rig, "w")->tx.dropped - before.dropped, ecn ? 0 : 1,
                   ecn ? 0 : 50);
        RIG_WITHIN(rig, bulk->marked, ecn ? 1 : 0, ecn ? 50 : 0);
        rig_destroy(rig);
    }
}

static void a_flood_takes_only_its_share_of_a_tunnel(void **state)
{
    struct rig *rig =
        rig_shaped(1, NULL, DIRECT, (struct rig_path){10 * MBIT, .rtt_ms = 30, .queue_ms = 60});
    struct rig_talk *flood = TALK(rig, RIG_UDP, "w", "e", .period_us = 300);
    struct rig_talk *bulk = BULK(rig, .ecn = false), *ping = PING(rig);

    (void)state;
    rig_run(rig, 4 * NCM_SECOND);
    for (struct rig_talk *talk = rig->talks; talk; talk = talk->next)
        rig_talk_clear(talk);
    rig_run(rig, 8 * NCM_SECOND);
    RIG_WITHIN(rig, (double)bulk->bytes / (double)flood->bytes, 0.8, 1.1);
    /* The way there, CoDel's interval, and the link's queue. */
    RIG_WITHIN(rig, rig_talk_delay_ms(flood, 0.95), 0, 15 + 100 + 60);
    /* A ping meets only the queue by which the link finds what it carries. */
    RIG_WITHIN(rig, rig_talk_delay_ms(ping, 0.5), 30, 30 + 15);
    RIG_WITHIN(rig, rig_talk_delay_ms(ping, 0.95), 30, 30 + 60);
    RIG_WITHIN(rig, ping->arrived, ping->sent - 3, ping->sent + 3);
    rig_destroy(rig);
}

static void the_two_ways_share_one_link_and_no_ping_waits_for_its_own_answer(void **state)
{
    struct rig *rig = rig_settled(1, NULL, EXCHANGE);
    struct rig_talk *ping = PING(rig);

    (void)state;
    rig_run(rig, NCM_SECOND);
    RIG_WITHIN(rig, rig_talk_delay_ms(ping, 1), 6, 7);
    ping->period_us = 0;

    struct rig_talk *there = TALK(rig, RIG_UDP, "w", "e", .length = 1228, .period_us = NCM_MS);
    uint64_t before = rig_link(rig, "up", "down")->tx_bytes;

    TALK(rig, RIG_UDP, "e", "w", .length = 1228, .period_us = NCM_MS);
    rig_run(rig, 3 * NCM_SECOND);
    expect_all_arrived(rig);
    RIG_WITHIN(rig, (double)(rig_link(rig, "up", "down")->tx_bytes - before) / (double)there->bytes,
               1, 1.15);
    rig_destroy(rig);
}

static void a_protected_tunnel_loses_nothing_with_either_relay(void **state)
{
    static const char *const relays[] = {"r1", "r2"};

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(relays); i++) {
        struct rig *rig = rig_shaped(i, NULL, PROTECTED,
                                     (struct rig_path){40 * MBIT, .rtt_ms = 20, .queue_ms = 60});

        rig_await_spares(rig);
        PING(rig);
        TALK(rig, RIG_UDP, "w", "e", .period_us = 2 * NCM_MS);
        rig_run(rig, NCM_SECOND);
        ncm_sim_crash(rig->sim, rig_node(rig, relays[i]));
        rig_run(rig, 4 * NCM_SECOND);
        expect_all_arrived(rig);
        for (const struct rig_talk *talk = rig->talks; talk; talk = talk->next)
            RIG_WITHIN(rig, talk->worst_delay_us, 0, 150e3);
        rig_destroy(rig);
    }
}

#define HUB                                                                                        \
    ENDS "[node n] ip=10.77.0.3/24; routes=192.168.3.0/24 [link w e] duplex=yes; capacity=2"       \
         "[link e n] duplex=yes [tunnel w e]"

static void a_peer_cannot_speak_for_another(void **state)
{
    struct rig *rig = rig_settled(1, NULL, HUB "[tunnel w n]");
    struct rig_talk *own = TALK(rig, RIG_UDP, "n", "w", "192.168.3.9", .period_us = 10 * NCM_MS);
    struct rig_talk *forged = TALK(rig, RIG_UDP, "e", "w", "192.168.3.9", .period_us = 10 * NCM_MS);

    (void)state;
    rig_run(rig, NCM_SECOND);
    rig_hush(rig);
    assert_int_equal(own->arrived, own->sent);
    assert_int_equal(forged->arrived, 0);
    assert_int_equal(tunnel_of(rig, "w")[0].counters.wrong_source, forged->sent);
    assert_int_equal(tunnel_of(rig, "w")[1].counters.rx_packets, own->sent);
    rig_destroy(rig);
}

static void a_tunnel_comes_and_goes_by_reload_and_another_loses_nothing(void **state)
{
    struct rig *rig = rig_settled(1, NULL, HUB "[tunnel e n]");
    struct rig_talk *steady = TALK(rig, RIG_PING, "w", "e", .period_us = NCM_MS);

    (void)state;
    rig_edit(rig, HUB "[tunnel w n]");
    rig_reload_all(rig, 100 * NCM_MS);
    rig_await_rest(rig);

    struct rig_talk *added = TALK(rig, RIG_PING, "w", "n", .period_us = NCM_MS);

    rig_run(rig, NCM_SECOND);
    added->period_us = 0;
    rig_run(rig, 100 * NCM_MS);
    rig_edit(rig, HUB "[tunnel e n]");
    rig_reload_all(rig, 100 * NCM_MS);
    rig_await_rest(rig);
    expect_all_arrived(rig);
    assert_int_equal(rig_status(rig, "w")->n_tunnels, 1);
    assert_int_equal(tunnel_of(rig, "w")->counters.rx_packets, steady->sent);
    rig_destroy(rig);
}

static void what_was_sent_in_a_long_outage_is_counted_and_not_sent_late(void **state)
{
    struct rig *rig = rig_settled(1, NULL, DIRECT);
    struct rig_talk *talk = TALK(rig, RIG_UDP, "w", "e", .period_us = 10 * NCM_MS);

    (void)state;
    rig_cut(rig, "w", "e", true);
    rig_run(rig, 10 * NCM_SECOND);
    rig_cut(rig, "w", "e", false);
    rig_run(rig, 5 * NCM_SECOND);
    rig_hush(rig);
    RIG_WITHIN(rig, talk->arrived, 300, 600);
    RIG_WITHIN(rig, talk->worst_delay_us, 0, 1e6);
    RIG_WITHIN(rig, tunnel_of(rig, "w")->tx.dropped, 800, talk->sent - talk->arrived);
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(packets_of_every_size_and_family_cross_lossy_links_in_order),
        cmocka_unit_test(tcp_fills_a_link_and_a_ping_passes_it),
        cmocka_unit_test(overload_is_signalled_by_a_mark_where_that_is_heeded_and_else_by_a_drop),
        cmocka_unit_test(a_flood_takes_only_its_share_of_a_tunnel),
        cmocka_unit_test(the_two_ways_share_one_link_and_no_ping_waits_for_its_own_answer),
        cmocka_unit_test(a_protected_tunnel_loses_nothing_with_either_relay),
        cmocka_unit_test(a_peer_cannot_speak_for_another),
        cmocka_unit_test(a_tunnel_comes_and_goes_by_reload_and_another_loses_nothing),
        cmocka_unit_test(what_was_sent_in_a_long_outage_is_counted_and_not_sent_late),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
