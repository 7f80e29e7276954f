/* Sites that swap flows over a shared link, each cancelling its own from what comes back. */
#include "support/mix_net.h"
#include "support/test.h"

enum {
    WEST,
    EAST,
    NORTH,
    UP,
    DOWN,
};

static const struct mix_shape relay = {
    .flows = {{WEST, 1, 1 << EAST}, {EAST, 1, 1 << WEST}},
    .n_flows = 2,
    .edges = {{WEST, UP, 1, 0, false},
              {EAST, UP, 2, 0, false},
              {UP, DOWN, 0, 1 << 0 | 1 << 1, false},
              {DOWN, WEST, 0, 1 << 2, true},
              {DOWN, EAST, 0, 1 << 2, true}},
    .n_edges = 5,
};

/* The shared lanes carry a+b and b+c, so west finds c only by way of b. */
static const struct mix_shape conference = {
    .flows = {{WEST, 1, 1 << EAST | 1 << NORTH},
              {EAST, 1, 1 << WEST | 1 << NORTH},
              {NORTH, 1, 1 << WEST | 1 << EAST}},
    .n_flows = 3,
    .edges = {{WEST, UP, 1, 0, false},
              {EAST, UP, 2, 0, false},
              {NORTH, UP, 4, 0, false},
              {UP, DOWN, 0, 1 << 0 | 1 << 1, false},
              {UP, DOWN, 0, 1 << 1 | 1 << 2, false},
              {DOWN, WEST, 0, 1 << 3, true},
              {DOWN, WEST, 0, 1 << 4, true},
              {DOWN, EAST, 0, 1 << 3, true},
              {DOWN, EAST, 0, 1 << 4, true},
              {DOWN, NORTH, 0, 1 << 3, true},
              {DOWN, NORTH, 0, 1 << 4, true}},
    .n_edges = 11,
};

/* The relay's flows, each on a lane of its own. */
static const struct mix_shape routed = {
    .flows = {{WEST, 1, 1 << EAST}, {EAST, 1, 1 << WEST}},
    .n_flows = 2,
    .edges = {{WEST, UP, 1, 0, false},
              {EAST, UP, 2, 0, false},
              {UP, EAST, 0, 1 << 0, true},
              {UP, WEST, 0, 1 << 1, true}},
    .n_edges = 4,
};

static const struct mix_shape *const shapes[] = {&relay, &conference};

static const struct mix_sender steady = {.period_us = 2000, .jitter_us = 1000, .shortest = 1200};
static const struct mix_sender assorted = {.period_us = 2000, .jitter_us = 3000, .longest = 3000};

static void a_shared_lane_carries_little_more_than_one_flow(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 8; seed++) {
        struct mix_net *net = mix_net_start(shapes[seed % 2], seed);
        double lanes = net->shape.n_flows - 1;

        net->links[EAST][UP].delay_us = seed * 3 * NCM_MS;
        mix_net_send_all(net, steady, 4 * NCM_SECOND);
        mix_net_expect_all(net);
        MIX_EXPECT(net, (double)net->links[UP][DOWN].wire_bytes / (double)net->flows[0].bytes,
                   lanes, 1.25 * lanes);
        mix_net_destroy(net);
    }
}

static void unequal_rates_arrive_whole_through_jitter_and_repair(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 12; seed++) {
        struct mix_net *net = mix_net_create(shapes[seed % 2], seed % 3 ? 0 : 20000000, seed);
        struct mix_sender sender = assorted;

        mix_net_set_links(
            net, (struct mix_link){
                     .delay_us = NCM_MS, .jitter_us = 3000, .repaired = 0.05, .repair_us = 4000});
        mix_net_commit(net);
        for (unsigned flow = 0; flow < net->shape.n_flows; flow++) {
            mix_net_send(net, flow, sender, 2 * NCM_SECOND);
            sender.period_us += sender.period_us * seed / 4;
        }
        mix_net_finish(net);
    }
}

static void a_site_remembers_its_symbols_over_a_satellite_hop(void **state)
{
    struct mix_net *net = mix_net_start(&relay, 1);

    (void)state;
    net->links[UP][DOWN].delay_us = 1500 * NCM_MS;
    mix_net_send_all(net, steady, 3 * NCM_SECOND);
    mix_net_finish(net);
}

static void a_silent_site_holds_nobody_up_and_nothing_counts_as_undecodable(void **state)
{
    (void)state;
    for (unsigned i = 0; i < NCM_COUNT(shapes); i++) {
        struct mix_net *net = mix_net_start(shapes[i], 1);

        mix_net_send(net, 0, steady, 2 * NCM_SECOND);
        mix_net_expect_all(net);
        MIX_EXPECT(net, net->nodes[EAST].receivers[0].max_delay_us, 0, 5 * NCM_MS);
        mix_net_destroy(net);
    }
}

/* The MiB that the network has taken on after some senders have run for a second. */
static double memory_under_load(struct mix_net *net, unsigned senders)
{
    double idle_mb = mix_heap_mb();

    for (unsigned flow = 0; flow < senders; flow++)
        mix_net_send(net, flow, (struct mix_sender){.period_us = 500, .shortest = 1200},
                     NCM_SECOND);
    mix_net_run(net, NCM_SECOND);
    return mix_heap_mb() - idle_mb;
}

static void own_symbols_are_kept_only_while_they_may_be_needed(void **state)
{
    struct mix_net *net = mix_net_start(&relay, 1);
    double idle_mb = mix_heap_mb();

    (void)state;
    /* Each site sends 2.4 MB. A slot is let go once it has yielded the other's symbol. */
    MIX_EXPECT(net, memory_under_load(net, 2), 0, 2);
    mix_net_run(net, 5 * NCM_SECOND);
    /* With the other silent, it is let go when nothing can come any more. */
    MIX_EXPECT(net, memory_under_load(net, 1), 2, 4);
    mix_net_run(net, 5 * NCM_SECOND);
    MIX_EXPECT(net, mix_heap_mb() - idle_mb, -0.3, 0.3);
    /* A flow that does not come back is not kept at all. */
    net->shape = routed;
    mix_net_commit(net);
    MIX_EXPECT(net, memory_under_load(net, 1), -0.3, 0.3);
    mix_net_finish(net);
}

static void a_switch_of_plans_loses_nothing(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 6; seed++) {
        const struct mix_shape *shape = shapes[seed % 2];
        struct mix_net *net = mix_net_start(shape, seed);

        mix_net_send_all(net, assorted, 2 * NCM_SECOND);
        for (unsigned i = 0; i < 6; i++) {
            mix_net_run(net, 200 * NCM_MS);
            net->shape = shape == &relay && i % 3 == 1 ? routed : *shape;

            uint32_t plan = mix_net_install(net);

            for (unsigned node = WEST; node <= DOWN; node++) {
                mix_net_activate(net, node, plan);
                mix_net_run(net, 15 * NCM_MS);
            }
        }
        mix_net_finish(net);
    }
}

static void a_site_that_restarts_takes_part_again_with_the_next_plan(void **state)
{
    (void)state;
    for (unsigned i = 0; i < NCM_COUNT(shapes); i++) {
        struct mix_net *net = mix_net_start(shapes[i], 1);

        mix_net_send_all(net, steady, 3 * NCM_SECOND);
        mix_net_run(net, NCM_SECOND);
        mix_net_restart(net, WEST);
        mix_net_run(net, 100 * NCM_MS);
        mix_net_commit(net);
        mix_net_run(net, 100 * NCM_SECOND);
        MIX_EXPECT_EQUAL(net, net->nodes[EAST].receivers[0].count, net->flows[0].count);
        MIX_EXPECT_EQUAL(net, net->nodes[WEST].receivers[1].next, net->flows[1].count);
        MIX_EXPECT(net, net->flows[1].count - net->nodes[WEST].receivers[1].count, 40, 90);
        for (unsigned node = WEST; node <= NORTH; node++)
            MIX_EXPECT_EQUAL(net, mix_net_status(net, node).drops[NCM_MIX_DROP_UNDECODABLE], 0);
        mix_net_destroy(net);
    }
}

static void a_sink_of_the_sites_own_flow_gets_it_once(void **state)
{
    (void)state;
    for (unsigned i = 0; i < NCM_COUNT(shapes); i++) {
        struct mix_shape shape = *shapes[i];

        for (unsigned flow = 0; flow < shape.n_flows; flow++)
            shape.flows[flow].sinks |= 1U << shape.flows[flow].source;

        struct mix_net *net = mix_net_start(&shape, 1);

        mix_net_send_all(net, assorted, NCM_SECOND);
        mix_net_expect_all(net);
        MIX_EXPECT_EQUAL(net, net->nodes[WEST].receivers[0].max_delay_us, 0);
        mix_net_destroy(net);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_shared_lane_carries_little_more_than_one_flow),
        cmocka_unit_test(unequal_rates_arrive_whole_through_jitter_and_repair),
        cmocka_unit_test(a_site_remembers_its_symbols_over_a_satellite_hop),
        cmocka_unit_test(a_silent_site_holds_nobody_up_and_nothing_counts_as_undecodable),
        cmocka_unit_test(own_symbols_are_kept_only_while_they_may_be_needed),
        cmocka_unit_test(a_switch_of_plans_loses_nothing),
        cmocka_unit_test(a_site_that_restarts_takes_part_again_with_the_next_plan),
        cmocka_unit_test(a_sink_of_the_sites_own_flow_gets_it_once),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
