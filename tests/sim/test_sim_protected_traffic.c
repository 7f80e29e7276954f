/* Protected flows between whole nodes, while one path is dead, narrow, lossy or slow. */
#include <stdio.h>
#include <string.h>

#include "support/random_network.h"
#include "support/rig_links.h"

#define LATENCY_US (120 * NCM_MS)

static const char *const relays[] = {"r1", "r2", "r3"};
static const char *const uplinks[] = {"dsl", "cable", "lte", "sat"};

static const struct rig_path wide = {100 * MBIT, .rtt_ms = 10, .queue_ms = 60};
static const struct rig_path narrow = {MBIT, .rtt_ms = 10, .queue_ms = 60};

static uint64_t drops(const struct rig *rig, const char *node, enum ncm_mix_drop drop)
{
    const struct ncm_drop_status *counter = rig_status(rig, node)->drops;

    while (strcmp(counter->reason, ncm_mix_drop_names[drop]) != 0)
        counter++;
    return counter->count;
}

/* Runs for a time, and returns the longest in which a sink of the terminal got nothing. */
static uint64_t longest_gap_us(struct rig *rig, const char *terminal, uint64_t for_us)
{
    uint64_t longest_us = 0, heard_us[2] = {0};
    unsigned counts[2] = {0};

    for (uint64_t at_us = 0; at_us < for_us; at_us += NCM_MS) {
        rig_run(rig, NCM_MS);
        for (unsigned i = 0; i < rig->n_flows; i++) {
            unsigned count = rig_receiver(rig, terminal, rig->flows[i].name)->count;

            longest_us = NCM_MAX(longest_us, at_us - heard_us[i]);
            if (count != counts[i])
                heard_us[i] = at_us;
            counts[i] = count;
        }
    }
    return longest_us;
}

static struct rig *busy_three_relays(uint64_t seed, uint64_t rate_bps)
{
    struct rig *rig = rig_shaped(seed, "three-relays", RIG_BRIEF, wide);

    rig_send_all(rig, rig_stream(rate_bps));
    rig_run(rig, 500 * NCM_MS + ncm_rng_below(&rig->rng, 240 * NCM_MS));
    rig_clear_receivers(rig);
    return rig;
}

static void each_relay_dies_and_returns_and_nothing_is_lost(void **state)
{
    struct rig *rig = rig_create(1, "three-relays", RIG_BRIEF);

    (void)state;
    rig_wire(rig, "r2", "t")->delay_us += 17 * NCM_MS;
    rig_start(rig);
    rig_await_service(rig);
    rig_await_rest(rig);
    rig_send_all(rig, rig_stream(4 * MBIT));
    for (unsigned i = 0; i < NCM_COUNT(relays); i++) {
        rig_expect_cost(rig, 6);
        rig_run(rig, 300 * NCM_MS);
        ncm_sim_crash(rig->sim, rig_node(rig, relays[i]));
        RIG_WITHIN(rig, longest_gap_us(rig, "t", 1500 * NCM_MS), 0, LATENCY_US);
        rig_start(rig);
        rig_await_links(rig);
        rig_await_rest(rig);
    }
    RIG_WITHIN(rig, drops(rig, "t", NCM_MIX_DROP_LATE) + drops(rig, "t", NCM_MIX_DROP_UNDECODABLE),
               0, 0);
    rig_finish(rig, 0);
}

static void any_uplink_of_a_bonded_flow_may_be_cut(void **state)
{
    (void)state;
    for (unsigned cut = 0; cut < NCM_COUNT(uplinks); cut++) {
        struct rig *rig = rig_create(cut, "four-uplinks", RIG_BRIEF "; rate=3mbit");

        for (unsigned i = 0; i < 2 * NCM_COUNT(uplinks); i++)
            *rig_link_wire(rig, i % 2 ? "s" : "t", i % 2 ? "t" : "s", uplinks[i / 2]) =
                (struct ncm_sim_wire){.delay_us = (i / 2 == 2 ? 30 : 5) * NCM_MS,
                                      .loss = i / 2 == 2 ? 0.02 : 0,
                                      .bottleneck = {.rate_bps = 4 * MBIT, .queue_us = 60000}};
        rig_start(rig);
        rig_await_links(rig);
        rig_await_rest(rig);
        rig_send(rig, "a", rig_stream(8500000));
        rig_run(rig, 2 * NCM_SECOND);
        rig_cut_link(rig, "s", "t", uplinks[cut], true);
        RIG_WITHIN(rig, longest_gap_us(rig, "t", 2 * NCM_SECOND), 0, LATENCY_US);
        rig_finish(rig, 0);
    }
}

static void beside_a_dead_uplink_a_narrow_one_is_waited_for(void **state)
{
    (void)state;
    for (unsigned cut = 0; cut < NCM_COUNT(uplinks); cut++) {
        struct rig *rig = rig_settled(cut, "four-uplinks", RIG_BRIEF "; timeout=3s");
        struct ncm_sim_wire *other =
            rig_link_wire(rig, "s", "t", uplinks[(cut + 1) % NCM_COUNT(uplinks)]);

        rig_send(rig, "a", (struct rig_sender){10 * NCM_MS, 1200, 1200, 100});
        rig_run(rig, 300 * NCM_MS);
        rig_send(rig, "a", rig_stream(8 * MBIT));
        rig_run(rig, 100 * NCM_MS);
        rig_cut_link(rig, "s", "t", uplinks[cut], true);
        rig_run(rig, 100 * NCM_MS);
        other->bottleneck = (struct ncm_bottleneck){.rate_bps = MBIT, .queue_us = 60 * NCM_MS};
        rig_run(rig, 800 * NCM_MS);
        other->bottleneck.rate_bps = 100 * MBIT;
        rig_run(rig, NCM_SECOND);
        rig_finish(rig, 0);
    }
}

static void one_narrow_link_pauses_no_source(void **state)
{
    (void)state;
    for (unsigned i = 0; i < 2 * NCM_COUNT(relays); i++) {
        struct rig *rig = busy_three_relays(i, 4 * MBIT);
        const char *relay = relays[i / 2];

        rig_shape(rig, i % 2 ? "s" : relay, i % 2 ? relay : "t", narrow);
        rig_run(rig, 3 * NCM_SECOND);
        for (unsigned flow = 0; flow < 2; flow++)
            RIG_WITHIN(rig, rig_median_ms(rig, "t", rig->flows[flow].name), 0, 20);
        /* What the link cannot carry is shed where the paths part, and does not pile up. */
        RIG_WITHIN(rig, drops(rig, "s", NCM_MIX_DROP_SHED), 500, 1300);
        RIG_WITHIN(rig, drops(rig, relay, NCM_MIX_DROP_SHED), 0, 0);
        RIG_WITHIN(rig, rig_link(rig, "s", relay)->queued_bytes, 0, 30000);
        rig_finish(rig, 0);
    }
}

static void a_path_that_was_narrow_protects_again(void **state)
{
    (void)state;
    for (unsigned i = 0; i < NCM_COUNT(relays); i++) {
        struct rig *rig = busy_three_relays(i, 4 * MBIT);

        rig_shape(rig, relays[i], "t", narrow);
        rig_run(rig, 2 * NCM_SECOND);
        rig_shape(rig, relays[i], "t", wide);
        rig_run(rig, 2 * NCM_SECOND);
        rig_cut(rig, relays[(i + 1) % NCM_COUNT(relays)], "t", true);
        rig_run(rig, NCM_SECOND);
        rig_finish(rig, 0);
    }
}

static void two_narrow_links_slow_the_sources_which_alone_drop(void **state)
{
    (void)state;
    for (unsigned i = 0; i < NCM_COUNT(relays); i++) {
        struct rig *rig = busy_three_relays(i, 4 * MBIT);
        uint64_t dropped = 0;

        rig_shape(rig, relays[i], "t", narrow);
        rig_shape(rig, relays[(i + 1) % NCM_COUNT(relays)], "t",
                  (struct rig_path){2 * MBIT, .rtt_ms = 10, .queue_ms = 60});
        rig_run(rig, 4 * NCM_SECOND);
        rig_drain(rig);
        for (unsigned flow = 0; flow < 2; flow++) {
            const char *name = rig->flows[flow].name;
            uint64_t at_source = rig_status(rig, "s")->sources[flow].counters.dropped;

            RIG_WITHIN(rig, rig->flows[flow].n_sent - rig_receiver(rig, "t", name)->count,
                       (double)at_source, (double)at_source);
            dropped += at_source;
        }
        RIG_WITHIN(rig, dropped, 300, 2000);
        rig_destroy(rig);
    }
}

static void a_long_burst_passes_whole_beside_a_steady_flow(void **state)
{
    (void)state;
    for (unsigned i = 0; i < NCM_COUNT(relays); i++) {
        struct rig *rig = busy_three_relays(i, 20 * MBIT);

        rig_shape(rig, "s", relays[i], (struct rig_path){70 * MBIT, .rtt_ms = 10, .queue_ms = 60});
        rig_send(rig, "a", (struct rig_sender){10 * NCM_MS, 1200, 1200, 7000});
        rig_run(rig, 10 * NCM_MS);
        rig_send(rig, "a", rig_stream(20 * MBIT));
        rig_run(rig, 1500 * NCM_MS);
        rig_finish(rig, 0);
    }
}

static void an_overloaded_bond_fills_its_three_best_links_and_drops_only_at_the_source(void **state)
{
    (void)state;
    for (unsigned i = 0; i < NCM_COUNT(uplinks); i++) {
        struct rig *rig = rig_create(1, "four-uplinks", RIG_BRIEF);
        struct ncm_bottleneck link = {.rate_bps = 10 * MBIT, .queue_us = 60 * NCM_MS};

        rig_set_wires(rig, (struct ncm_sim_wire){.delay_us = 5 * NCM_MS, .bottleneck = link});
        rig_link_wire(rig, "s", "t", uplinks[i])->bottleneck.rate_bps = MBIT;
        rig_start(rig);
        rig_await_links(rig);
        rig_await_rest(rig);
        rig_send(rig, "a", rig_stream(40 * MBIT));
        rig_run(rig, 3 * NCM_SECOND);
        RIG_WITHIN(rig, rig_share(rig, "t", "a", 30 * MBIT, 3 * NCM_SECOND), 0.7, 1);
        rig_drain(rig);
        RIG_WITHIN(rig, rig_status(rig, "t")->sinks[0].counters.lost, 0, 0);
        rig_destroy(rig);
    }
}

/* Flow a reaches t over r1 and over r2, and u from r1. Flow b shares the link from r1 to t. */
#define FORK                                                                                       \
    RIG_BRIEF "[flow a] source=s [flow b] source=r1 [terminal t] demands=a; protect=yes"           \
              "[terminal u] demands=a [terminal v] demands=b [link s r1] [link s r2]"              \
              "[link r1 t] capacity=2 [link r2 t] [link r1 u] [link t v]"

static void a_narrow_spare_holds_up_no_unprotected_terminal(void **state)
{
    struct rig *rig = rig_shaped(1, NULL, FORK, wide);

    (void)state;
    rig_shape(rig, "r1", "t", (struct rig_path){3 * MBIT, .rtt_ms = 10, .queue_ms = 60});
    rig_send(rig, "a", rig_stream(20 * MBIT));
    rig_send(rig, "b", rig_stream(MBIT));
    rig_run(rig, NCM_SECOND);
    rig_clear_receivers(rig);
    rig_run(rig, 2 * NCM_SECOND);
    RIG_WITHIN(rig, rig_receiver(rig, "u", "a")->worst_delay_us, 0, 20000);
    RIG_WITHIN(rig, rig_median_ms(rig, "v", "b"), 0, 45);
    RIG_WITHIN(rig, drops(rig, "r1", NCM_MIX_DROP_SHED), 4000, 6000);
    rig_finish(rig, 0);
}

static void a_fast_flow_does_not_wait_for_a_dead_link_that_it_shares_unprotected(void **state)
{
    struct rig *rig =
        rig_shaped(1, NULL, FORK, (struct rig_path){1000 * MBIT, .rtt_ms = 2, .queue_ms = 60});

    (void)state;
    rig_send(rig, "a", rig_stream(100 * MBIT));
    rig_run(rig, 200 * NCM_MS);
    rig_cut(rig, "s", "r1", true);
    RIG_WITHIN(rig, longest_gap_us(rig, "t", 600 * NCM_MS), 0, 10 * NCM_MS);
    rig_drain(rig);
    rig_expect_flow(rig, "t", "a", 0);
    rig_destroy(rig);
}

static void a_burst_passes_whole_where_every_path_is_narrow(void **state)
{
    struct rig *rig = rig_shaped(1, NULL, FORK, wide);

    (void)state;
    rig_shape(rig, "r1", "t", (struct rig_path){4 * MBIT, .rtt_ms = 10, .queue_ms = 60});
    rig_shape(rig, "r2", "t", (struct rig_path){4 * MBIT, .rtt_ms = 10, .queue_ms = 60});
    rig_send(rig, "b", rig_stream(MBIT / 10));
    rig_send(rig, "a", (struct rig_sender){NCM_MS, 1200, 1200, 30});
    rig_run(rig, 10 * NCM_MS);
    rig_send(rig, "a", rig_stream(MBIT / 10));
    rig_run(rig, 2 * NCM_SECOND);
    RIG_WITHIN(rig, drops(rig, "s", NCM_MIX_DROP_SHED) + drops(rig, "r1", NCM_MIX_DROP_SHED), 0, 0);
    rig_finish(rig, 0);
}

enum {
    RING = 8,
    ACROSS = RING / 2, /* links */
    LONGEST_LINK_MS = 12,
};

#define APPEND(text, ...) snprintf(text + strlen(text), sizeof text - strlen(text), __VA_ARGS__)

/* A ring with chords and lanes enough, so that every demand can be protected. */
static struct rig *random_ring(uint64_t seed)
{
    struct ncm_rng rng = {seed};
    char text[2048] = RIG_BRIEF;
    unsigned n_flows = 1 + ncm_rng_below(&rng, 3), terminal = ncm_rng_below(&rng, RING);
    bool paced = ncm_rng_below(&rng, 3) == 0, second = ncm_rng_below(&rng, 2);

    APPEND(text, "%s", paced ? "; rate=4mbit" : "");
    for (unsigned f = 0; f < n_flows; f++)
        APPEND(text, "[flow %c] source=n%u; units=%u", 'a' + f,
               (terminal + 2 + ncm_rng_below(&rng, RING - 2)) % RING,
               f == 0 ? 1 + ncm_rng_below(&rng, 2) : 1);
    for (unsigned i = 0; i <= second; i++)
        APPEND(text, "[terminal n%u] protect=yes; demands=%.*s", (terminal + i) % RING,
               (int)(2 * n_flows - 1), "a,b,c");
    for (unsigned i = 0; i < 2 * RING + RING / 2; i++)
        if (i < RING || ncm_rng_below(&rng, 2))
            APPEND(text, "[link n%u n%u] duplex=yes; capacity=4; cost=%u; delay=%ums", i % RING,
                   (i + (i < RING       ? 1
                         : i < 2 * RING ? 3
                                        : 4)) %
                       RING,
                   1 + ncm_rng_below(&rng, 4), 1 + ncm_rng_below(&rng, LONGEST_LINK_MS));

    struct rig *rig = rig_create(seed, NULL, text);

    rig_start(rig);
    rig_await_links(rig);
    rig_await_rest(rig);
    return rig;
}

static bool is_relay(const struct rig *rig, unsigned node)
{
    const struct ncm_node_config *config = ncm_sim_config(rig->sim, node);

    return !config->n_sources && !config->n_sinks;
}

/* Does one of five kinds of harm, to a link that the plan uses or the relay at its end. */
static void harm(struct rig *rig, uint64_t kind)
{
    const char *from, *to;

    do {
        from = rig_name(rig, ncm_rng_below(&rig->rng, RING));
        to = rig_name(rig, ncm_rng_below(&rig->rng, RING));
    } while (!rig_uses(rig, from, to));
    if (kind == 0 && is_relay(rig, rig_node(rig, to)))
        ncm_sim_crash(rig->sim, rig_node(rig, to));
    else if (kind <= 1)
        rig_cut(rig, from, to, true);
    else if (kind == 2)
        rig_wire(rig, from, to)->loss = 0.5;
    else if (kind == 3)
        rig_wire(rig, from, to)->delay_us += 400 * NCM_MS;
    else
        rig_wire(rig, from, to)->bottleneck =
            (struct ncm_bottleneck){.rate_bps = MBIT / 2, .queue_us = 60 * NCM_MS};
}

static void random_networks_of_unequal_links_lose_nothing_to_one_fault(void **state)
{
    const struct rig_sender senders[] = {rig_stream(2 * MBIT),
                                         {8 * NCM_MS, 4, 3000, 1},
                                         {33 * NCM_MS, 1316, 1316, 6},
                                         {50 * NCM_MS, 4, 200, 1}};

    (void)state;
    for (uint64_t seed = 0; seed < random_network_count(10); seed++) {
        struct rig *rig = random_ring(seed);

        for (unsigned f = 0; f < rig->network.n_flows; f++)
            rig_send(rig, rig->network.flows[f].name,
                     senders[ncm_rng_below(&rig->rng, NCM_COUNT(senders))]);
        rig_run(rig, 500 * NCM_MS + ncm_rng_below(&rig->rng, 500 * NCM_MS));
        harm(rig, rig->seed % 5);
        rig_run(rig, 4 * NCM_SECOND);
        for (unsigned f = 0; f < rig->n_flows; f++)
            for (unsigned node = 0; node < RING; node++)
                RIG_WITHIN(rig, rig->flows[f].receivers[node].worst_delay_us, 0,
                           LATENCY_US + ACROSS * LONGEST_LINK_MS * NCM_MS);
        rig_finish(rig, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_relay_dies_and_returns_and_nothing_is_lost),
        cmocka_unit_test(any_uplink_of_a_bonded_flow_may_be_cut),
        cmocka_unit_test(beside_a_dead_uplink_a_narrow_one_is_waited_for),
        cmocka_unit_test(one_narrow_link_pauses_no_source),
        cmocka_unit_test(a_path_that_was_narrow_protects_again),
        cmocka_unit_test(two_narrow_links_slow_the_sources_which_alone_drop),
        cmocka_unit_test(a_long_burst_passes_whole_beside_a_steady_flow),
        cmocka_unit_test(
            an_overloaded_bond_fills_its_three_best_links_and_drops_only_at_the_source),
        cmocka_unit_test(a_narrow_spare_holds_up_no_unprotected_terminal),
        cmocka_unit_test(a_fast_flow_does_not_wait_for_a_dead_link_that_it_shares_unprotected),
        cmocka_unit_test(a_burst_passes_whole_where_every_path_is_narrow),
        cmocka_unit_test(random_networks_of_unequal_links_lose_nothing_to_one_fault),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
