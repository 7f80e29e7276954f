/* Plans with spares: what a protected terminal gets when a path fails, and what the spare costs. */
#include "support/mix_net.h"
#include "support/random_network.h"
#include "support/test.h"

enum {
    S3 = T2 + 1,
    R3 = MIX_R3,
    R4,
    R5,
};

#define RATE_BPS 8000000

#define EVERY_EDGE UINT32_MAX

static const struct mix_shape copies = {
    .flows = {{S1, 1, 1 << T1}},
    .n_flows = 1,
    .edges = {{S1, R1, 1, 0, false},
              {S1, R2, 1, 0, false},
              {R1, T1, 0, 1, true},
              {R2, T1, 0, 2, true}},
    .n_edges = 4,
    .protect = 1 << T1,
    .expendable = EVERY_EDGE,
};

static const struct mix_shape two_studios = {
    .flows = {{S1, 1, 1 << T1}, {S2, 1, 1 << T1}},
    .n_flows = 2,
    .edges = {{S1, R1, 1, 0, false},
              {S2, R1, 2, 0, false},
              {R1, R3, 0, 3, false},
              {S1, T1, 1, 0, true},
              {S2, T1, 2, 0, true},
              {R3, T1, 0, 4, true}},
    .n_edges = 6,
    .protect = 1 << T1,
    .expendable = EVERY_EDGE,
};

/* A flow of three units, each over a relay, and their sum over R3. */
static const struct mix_shape bonded = {
    .flows = {{S1, 3, 1 << T1}},
    .n_flows = 1,
    .edges = {{S1, R1, 1, 0, false},
              {S1, R2, 2, 0, false},
              {S1, R4, 4, 0, false},
              {S1, R3, 7, 0, false},
              {R1, T1, 0, 1, true},
              {R2, T1, 0, 2, true},
              {R4, T1, 0, 4, true},
              {R3, T1, 0, 8, true}},
    .n_edges = 8,
    .protect = 1 << T1,
    .expendable = EVERY_EDGE,
};

/* The spare gathers a and b at R1, c at R2, and a again at R3. T2 takes c unprotected. */
static const struct mix_shape series = {
    .flows = {{S1, 1, 1 << T1}, {S2, 1, 1 << T1}, {S3, 1, 1 << T1 | 1 << T2}},
    .n_flows = 3,
    .edges = {{S1, R1, 1, 0, false},
              {S2, R1, 2, 0, false},
              {R1, R2, 0, 3, false},
              {S3, R2, 4, 0, false},
              {R2, R3, 0, 12, false},
              {S1, R4, 1, 0, false},
              {R4, R3, 0, 32, false},
              {R3, T1, 0, 16 | 64, true},
              {R4, T1, 0, 32, true},
              {S2, T1, 2, 0, true},
              {S3, R5, 4, 0, false},
              {R5, T1, 0, 1 << 10, true},
              {R5, T2, 0, 1 << 10, true}},
    .n_edges = 13,
    .protect = 1 << T1,
    .expendable = ~(1U << 10 | 1U << 12),
};

static const struct mix_shape *const shapes[] = {&copies, &mix_three_relays, &two_studios, &bonded,
                                                 &series};

static const struct mix_sender steady = {.period_us = 2400, .jitter_us = 2000, .shortest = 1200};

/* Steady, uneven, bursty, sparse, of large datagrams, or idle. None exceeds RATE_BPS. */
static void send_at_random(struct mix_net *net, uint64_t for_us)
{
    const struct mix_sender senders[] = {
        steady,
        {.period_us = 3000, .jitter_us = 3000, .longest = 3000},
        {.period_us = 33000, .jitter_us = 5000, .burst = 12, .shortest = 1316},
        {.period_us = 47000, .jitter_us = 9000, .shortest = 8, .longest = 200},
        {.period_us = 90000, .shortest = 20000, .longest = NCM_MAX_DATAGRAM},
    };

    for (unsigned flow = 0; flow < net->shape.n_flows; flow++) {
        unsigned kind = ncm_rng_below(&net->rng, NCM_COUNT(senders) + 1);

        if (kind < NCM_COUNT(senders))
            mix_net_send(net, flow, senders[kind], for_us);
    }
}

static bool is_end(const struct mix_shape *shape, unsigned node)
{
    bool end = false;

    for (unsigned f = 0; f < shape->n_flows; f++)
        end |= shape->flows[f].source == node || shape->flows[f].sinks >> node & 1;
    return end;
}

/* Makes the link of a random edge like this one, or half the time all those of a relay. */
static void fail_at_random(struct mix_net *net, struct mix_link like)
{
    const struct mix_edge *edge = &net->shape.edges[ncm_rng_below(&net->rng, net->shape.n_edges)];
    bool node = !is_end(&net->shape, edge->from) && ncm_rng_below(&net->rng, 2);

    for (unsigned to = 0; to < MIX_NODES; to++) {
        struct mix_link *link = &net->links[edge->from][to];

        if (node || to == edge->to) {
            link->lost = like.lost;
            link->delay_us += like.delay_us;
            link->jitter_us += like.jitter_us;
        }
    }
}

/* Expects T1 to have had everything, and to have counted no fault. */
static void finish_protected(struct mix_net *net)
{
    mix_net_run(net, 100 * NCM_SECOND);

    struct ncm_mix_status status = mix_net_status(net, T1);

    for (unsigned f = 0; f < net->shape.n_flows; f++) {
        MIX_EXPECT_EQUAL(net, net->nodes[T1].receivers[f].count, net->flows[f].count);
        MIX_EXPECT_EQUAL(net, status.sinks[f].lost, 0);
    }
    for (enum ncm_mix_drop drop = 0; drop < NCM_MIX_DROPS; drop++)
        MIX_EXPECT_EQUAL(net, status.drops[drop], 0);
    mix_net_destroy(net);
}

static struct mix_net *start_unequal(const struct mix_shape *shape, uint64_t seed,
                                     uint32_t longest_us)
{
    struct mix_net *net = mix_net_create(shape, seed / NCM_COUNT(shapes) % 2 * RATE_BPS, seed);

    for (unsigned from = 0; from < MIX_NODES; from++)
        for (unsigned to = 0; to < MIX_NODES; to++)
            net->links[from][to] = (struct mix_link){
                .delay_us = ncm_rng_below(&net->rng, longest_us), .jitter_us = 2000};

    uint32_t plan = mix_net_commit(net);

    for (unsigned node = 0; node < MIX_NODES; node++)
        mix_net_misalign(net, node, plan, ncm_rng_below(&net->rng, 5000));
    return net;
}

static void any_one_failure_at_any_moment_loses_nothing(void **state)
{
    static const struct mix_link failures[] = {
        {.lost = 1}, {.lost = 0.4}, {.delay_us = 3 * NCM_SECOND}, {.jitter_us = 400 * NCM_MS}};

    (void)state;
    for (uint64_t seed = 0; seed < random_network_count(200); seed++) {
        struct mix_net *net = start_unequal(shapes[seed % NCM_COUNT(shapes)], seed, 30000);

        send_at_random(net, 1200 * NCM_MS);
        mix_net_run(net, ncm_rng_below(&net->rng, 600 * NCM_MS));
        fail_at_random(net, failures[ncm_rng_below(&net->rng, NCM_COUNT(failures))]);
        finish_protected(net);
    }
}

static void the_gap_at_a_failure_is_shorter_than_the_latency(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < random_network_count(60); seed++) {
        struct mix_net *net = start_unequal(shapes[seed % NCM_COUNT(shapes)], seed, 12000);

        for (unsigned flow = 0; flow < net->shape.n_flows; flow++) {
            struct mix_sender sender = steady;

            sender.period_us += ncm_rng_below(&net->rng, seed % 3 ? 1 : 9000);
            mix_net_send(net, flow, sender, NCM_SECOND);
        }
        mix_net_run(net, ncm_rng_below(&net->rng, 600 * NCM_MS));
        fail_at_random(net, (struct mix_link){.lost = 1});
        mix_net_run(net, 2 * NCM_SECOND);
        for (unsigned flow = 0; flow < net->shape.n_flows; flow++)
            MIX_EXPECT(net, net->nodes[T1].receivers[flow].max_gap_us, 0, net->settings.latency_us);
        finish_protected(net);
    }
}

/* Every shape's spare ends on the edge from R3, or for copies from R2. */
static struct mix_link *spare_of(struct mix_net *net)
{
    return &net->links[net->shape.n_edges == copies.n_edges ? R2 : R3][T1];
}

static void a_slow_spare_delays_nothing_and_its_copies_are_no_fault(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 2 * NCM_COUNT(shapes); seed++) {
        struct mix_net *net = mix_net_start(shapes[seed / 2], seed);

        spare_of(net)->delay_us = seed % 2 ? 100 * NCM_MS : 5 * NCM_SECOND;
        mix_net_send_all(net, steady, NCM_SECOND);
        mix_net_expect_all(net);
        for (unsigned flow = 0; flow < net->shape.n_flows; flow++)
            MIX_EXPECT(net, net->nodes[T1].receivers[flow].max_delay_us, 0, 2 * NCM_MS);
        mix_net_destroy(net);
    }
}

static void a_spare_that_is_longer_by_the_latency_still_saves_everything(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 2 * NCM_COUNT(shapes); seed++) {
        struct mix_net *net = mix_net_start(shapes[seed / 2], seed);
        const struct mix_edge *first = net->shape.edges;

        while (first->to != T1 || &net->links[first->from][T1] == spare_of(net))
            first++;
        spare_of(net)->delay_us += net->settings.latency_us;
        for (unsigned flow = 0; flow < net->shape.n_flows; flow++)
            mix_net_send(net, flow,
                         (struct mix_sender){.period_us = 2000 + 700 * flow, .shortest = 1200},
                         NCM_SECOND);
        net->links[first->from][T1].lost = seed % 2 ? 0.2 : 1;
        finish_protected(net);
    }
}

/* Nodes hear of a plan one by one. */
static void switch_to(struct mix_net *net, const struct mix_shape *shape)
{
    net->shape = *shape;

    uint32_t plan = mix_net_install(net);

    for (unsigned node = 0; node < MIX_NODES; node++) {
        mix_net_activate(net, node, plan);
        mix_net_run(net, ncm_rng_below(&net->rng, 20000));
    }
}

static void the_plans_that_follow_a_failure_lose_nothing(void **state)
{
    static const struct mix_shape without_s1_t1 = {
        .flows = {{S1, 1, 1 << T1}, {S2, 1, 1 << T1}},
        .n_flows = 2,
        .edges = {{S1, R2, 1, 0, false}, {R2, T1, 0, 1, true}, {S2, T1, 2, 0, true}},
        .n_edges = 3,
    };

    (void)state;
    for (uint64_t seed = 0; seed < random_network_count(20); seed++) {
        struct mix_net *net = start_unequal(&two_studios, seed, 35000);

        send_at_random(net, 3 * NCM_SECOND);
        for (unsigned i = 0; i < 2; i++) {
            mix_net_run(net, 200 * NCM_MS + ncm_rng_below(&net->rng, 200 * NCM_MS));
            net->links[S1][T1].lost = 1;
            mix_net_run(net, ncm_rng_below(&net->rng, 700 * NCM_MS));
            switch_to(net, &without_s1_t1);
            net->links[S1][T1].lost = 0;
            mix_net_run(net, ncm_rng_below(&net->rng, 200 * NCM_MS));
            switch_to(net, &two_studios);
        }
        finish_protected(net);
    }
}

static void a_shared_spare_carries_little_more_than_one_flow(void **state)
{
    const struct mix_sender senders[] = {
        steady,
        {.period_us = 2630, .jitter_us = 9000, .shortest = 1316},
        {.period_us = 1500, .jitter_us = 1500, .longest = 1472},
        {.period_us = 33333, .jitter_us = 5000, .burst = 12, .shortest = 1316},
    };

    (void)state;
    for (uint64_t seed = 0; seed < 4 * NCM_COUNT(senders); seed++) {
        struct mix_net *net = mix_net_create(seed % 2 ? &mix_three_relays : &two_studios,
                                             seed / 2 % 2 * 5000000, seed);
        struct mix_sender sender = senders[seed / 4];

        net->links[S2][R1].delay_us += 17 * NCM_MS;
        mix_net_commit(net);
        mix_net_send(net, 0, sender, 4 * NCM_SECOND);
        sender.period_us += sender.period_us / 50;
        mix_net_send(net, 1, sender, 4 * NCM_SECOND);
        mix_net_expect_all(net);
        MIX_EXPECT(net, (double)spare_of(net)->wire_bytes / (double)net->flows[0].bytes, 1, 1.3);
        mix_net_destroy(net);
    }
}

static void a_spare_of_unequal_flows_carries_little_more_than_the_faster(void **state)
{
    (void)state;
    for (uint64_t tenths = 1; tenths < 10; tenths++) {
        struct mix_net *net = mix_net_start(&two_studios, tenths);
        struct mix_sender slower = steady;

        slower.period_us = steady.period_us * 10 / tenths;
        net->links[tenths % 2 ? S1 : S2][R1].delay_us += 17 * NCM_MS;
        mix_net_send(net, 0, steady, 3 * NCM_SECOND);
        mix_net_send(net, 1, slower, 3 * NCM_SECOND);
        mix_net_expect_all(net);
        MIX_EXPECT(net, (double)spare_of(net)->wire_bytes / (double)net->flows[0].bytes, 1, 1.3);
        mix_net_destroy(net);
    }
}

static void three_units_and_their_spare_cost_four_thirds_and_the_headers(void **state)
{
    static const size_t lengths[][2] = {{1200, 1200}, {1316, 1316}, {0, 1472}, {9000, 9000}};

    (void)state;
    for (uint64_t seed = 0; seed < 2 * NCM_COUNT(lengths); seed++) {
        struct mix_net *net = mix_net_create(&bonded, seed % 2 * 3000000, seed);
        size_t shortest = lengths[seed / 2][0], longest = lengths[seed / 2][1];
        uint64_t period_us = 4 * (shortest + longest) * NCM_SECOND / 8500000, bytes = 0;

        mix_net_commit(net);
        mix_net_send(net, 0, (struct mix_sender){period_us, 500, 1, shortest, longest, 0, 0, 0},
                     3 * NCM_SECOND);
        mix_net_expect_all(net);
        for (unsigned to = 0; to < MIX_NODES; to++)
            bytes += net->links[S1][to].wire_bytes;
        MIX_EXPECT(net, (double)bytes / (double)net->flows[0].bytes, 4.0 / 3, 1.45);
        mix_net_destroy(net);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_one_failure_at_any_moment_loses_nothing),
        cmocka_unit_test(the_gap_at_a_failure_is_shorter_than_the_latency),
        cmocka_unit_test(a_slow_spare_delays_nothing_and_its_copies_are_no_fault),
        cmocka_unit_test(a_spare_that_is_longer_by_the_latency_still_saves_everything),
        cmocka_unit_test(the_plans_that_follow_a_failure_lose_nothing),
        cmocka_unit_test(a_shared_spare_carries_little_more_than_one_flow),
        cmocka_unit_test(a_spare_of_unequal_flows_carries_little_more_than_the_faster),
        cmocka_unit_test(three_units_and_their_spare_cost_four_thirds_and_the_headers),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
