/*
 * Single failures on random networks: test_sim_single_failures [COUNT [FIRST_SEED]].
 *
 * A link is cut, both ways or one, or a node crashes, and may come back. A demand whose terminal
 * has called it protected loses no datagram through all that, unless the node was one of its ends.
 */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/rig.h"

#define QUICK_COUNT 12
#define MOST_NODES 9
#define MOST_FLOWS 3
#define FAILURES 3         /* in a schedule */
#define MOST_DELAY_US 8000 /* of a link; the longest path still takes less than `latency` */
#define NOTICED_US (2 * NCM_SECOND)

struct batch {
    uint64_t count, first_seed;
    uint64_t failures, demands, hit, datagrams, plans;
};

struct failure {
    const struct ncm_network_link *link; /* NULL: it is the node */
    unsigned node;
    bool one_way; /* of the link */
};

static unsigned between(struct ncm_rng *rng, unsigned least, unsigned most)
{
    return least + ncm_rng_below(rng, most - least + 1);
}

/* A ring with chords, some of them beside a link of the ring. */
static void draw_links(FILE *out, struct ncm_rng *rng, unsigned n_nodes)
{
    for (unsigned i = 0, count = n_nodes + between(rng, 1, 2 * n_nodes); i < count; i++) {
        unsigned from = i < n_nodes ? i : ncm_rng_below(rng, n_nodes);
        unsigned to = (from + (i < n_nodes ? 1 : between(rng, 1, n_nodes - 1))) % n_nodes;

        fprintf(out, "[link n%u n%u l%u] duplex=yes; cost=%u", from, to, i, between(rng, 1, 5));
        fprintf(out, "; capacity=%u", between(rng, 1, 3));
    }
}

static void draw_demands(FILE *out, struct ncm_rng *rng, unsigned n_nodes)
{
    unsigned demands[MOST_NODES] = {0}, hub = ncm_rng_below(rng, n_nodes);

    for (unsigned flow = 0, count = between(rng, 1, MOST_FLOWS); flow < count; flow++) {
        unsigned source = ncm_rng_below(rng, n_nodes);

        fprintf(out, "[flow f%u] source=n%u; units=%u", flow, source, 1 + ncm_rng_chance(rng, 0.2));
        demands[source == hub ? (hub + 1) % n_nodes : hub] |= 1U << flow;
        for (unsigned n = 0; n < n_nodes; n++)
            if (n != source && ncm_rng_chance(rng, 0.15))
                demands[n] |= 1U << flow;
    }
    for (unsigned n = 0; n < n_nodes; n++) {
        if (demands[n])
            fprintf(out, "[terminal n%u] protect=%s; demands=f%u", n,
                    n == hub || ncm_rng_chance(rng, 0.6) ? "yes" : "no",
                    (unsigned)__builtin_ctz(demands[n]));
        for (unsigned rest = demands[n] & (demands[n] - 1); rest; rest &= rest - 1)
            fprintf(out, ",f%u", (unsigned)__builtin_ctz(rest));
    }
}

static struct ncm_sim_wire *wire_of(struct rig *rig, const struct ncm_network_link *link, bool back)
{
    return ncm_sim_link_wire(rig->sim, back ? link->to : link->from, back ? link->from : link->to,
                             link->name);
}

static struct rig *draw_network(uint64_t seed)
{
    struct ncm_rng rng = {~seed};
    unsigned n_nodes = between(&rng, 3, MOST_NODES);
    struct rig *rig;
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);

    assert(n_nodes > 2);
    fprintf(out, "[network] patience=20; scheme=%s",
            ncm_rng_chance(&rng, 0.8) ? "mixing" : "routing");
    if (ncm_rng_chance(&rng, 0.3))
        fputs("; rate=10mbit", out);
    draw_demands(out, &rng, n_nodes);
    draw_links(out, &rng, n_nodes);
    fclose(out);
    if (getenv("NCMIX_LOG"))
        fprintf(stderr, "%s\n", text);
    rig = rig_create(seed, NULL, text);
    free(text);
    for (unsigned i = 0; i < rig->network.n_links; i++) {
        const struct ncm_network_link *link = &rig->network.links[i];

        wire_of(rig, link, false)->delay_us = wire_of(rig, link, true)->delay_us =
            between(&rng, 100, MOST_DELAY_US);
    }
    return rig;
}

static bool carries(const struct rig *rig, unsigned from, unsigned to, const char *link)
{
    const struct ncm_plan *plan;

    if (!ncm_sim_node(rig->sim, from))
        return false;
    plan = &rig_status(rig, rig_name(rig, from))->agent.plan;
    for (unsigned i = 0; i < plan->n_edges; i++)
        if (!link ||
            (!strcmp(plan->edges[i].to, rig_name(rig, to)) && !strcmp(plan->edges[i].link, link)))
            return true;
    return false;
}

static bool is_in_use(const struct rig *rig, struct failure failure)
{
    const struct ncm_network_link *link = failure.link;

    return link ? carries(rig, link->from, link->to, link->name) ||
                      carries(rig, link->to, link->from, link->name)
                : carries(rig, failure.node, 0, NULL);
}

/* Mostly one that the plan uses. */
static struct failure draw_failure(struct rig *rig)
{
    struct failure failure = {0};

    for (unsigned tries = 0; tries < 4 && (!tries || !is_in_use(rig, failure)); tries++) {
        failure.node = ncm_rng_below(&rig->rng, rig->n_nodes);
        failure.link = ncm_rng_chance(&rig->rng, 0.5)
                           ? &rig->network.links[ncm_rng_below(&rig->rng, rig->network.n_links)]
                           : NULL;
    }
    failure.one_way = ncm_rng_chance(&rig->rng, 0.25);
    return failure;
}

static void set_failed(struct rig *rig, struct failure failure, bool failed)
{
    const struct ncm_network_link *link = failure.link;

    if (getenv("NCMIX_LOG"))
        fprintf(stderr, "%10.6f %s %s\n", ncm_seconds(rig_now(rig)),
                link ? link->name : rig_name(rig, failure.node), failed ? "fails" : "is back");
    if (link) {
        wire_of(rig, link, false)->cut = failed;
        wire_of(rig, link, true)->cut = failed && !failure.one_way;
    } else if (failed) {
        ncm_sim_crash(rig->sim, failure.node);
    } else {
        ncm_sim_start(rig->sim, failure.node);
    }
}

static bool must_survive(const struct rig *rig, unsigned node, const struct ncm_network_flow *flow,
                         struct failure failure)
{
    const struct ncm_demand_status *demand;

    if (!ncm_sim_node(rig->sim, node) ||
        (!failure.link && (failure.node == node || failure.node == flow->source)))
        return false;
    demand = rig_demand(rig, rig_name(rig, node), rig_name(rig, node), flow->name);
    return demand && demand->protection == NCM_PROTECTED;
}

/* Some flows trickle, and some keep many datagrams under way. */
static void send_all(struct rig *rig)
{
    for (unsigned i = 0; i < rig->network.n_flows; i++) {
        unsigned period_us = 32000 >> ncm_rng_below(&rig->rng, 5);

        rig_send(rig, rig->network.flows[i].name,
                 (struct rig_sender){period_us, 4, NCM_MIN(period_us / 2, 4000), 1});
    }
}

/* The failure strikes as soon as the spares run, or while a cheaper plan comes in, or at rest. */
static void run_failure(struct rig *rig, struct batch *batch)
{
    bool is_due[MOST_NODES][MOST_FLOWS] = {0};
    struct failure failure;
    uint64_t since_us;

    rig_await_spares(rig);
    since_us = rig_now(rig);
    send_all(rig);
    rig_run(rig, between(&rig->rng, 50000, 800000));
    failure = draw_failure(rig);
    for (unsigned n = 0; n < rig->n_nodes; n++)
        for (unsigned i = 0; i < rig->network.n_flows; i++)
            is_due[n][i] = must_survive(rig, n, &rig->network.flows[i], failure);
    batch->failures++;
    batch->hit += is_in_use(rig, failure);
    set_failed(rig, failure, true);
    rig_run(rig, between(&rig->rng, 1, 2 * NOTICED_US));
    if (ncm_rng_chance(&rig->rng, 0.7))
        set_failed(rig, failure, false);
    rig_run(rig, NOTICED_US);
    rig_drain(rig);
    for (unsigned n = 0; n < rig->n_nodes; n++) {
        for (unsigned i = 0; i < rig->network.n_flows; i++) {
            if (is_due[n][i])
                rig_expect_flow(rig, rig_name(rig, n), rig->network.flows[i].name, since_us);
            batch->demands += is_due[n][i];
        }
    }
}

static void no_single_failure_costs_a_protected_demand_a_datagram(void **state)
{
    struct batch *batch = *state;

    for (uint64_t i = 0; i < batch->count; i++) {
        struct rig *rig = draw_network(batch->first_seed + i);

        rig_start(rig);
        rig_await_links(rig);
        for (unsigned count = 0; count < FAILURES; count++)
            run_failure(rig, batch);
        batch->plans += rig->n_checked;
        for (unsigned k = 0; k < rig->n_flows; k++)
            batch->datagrams += rig->flows[k].n_sent;
        rig_destroy(rig);
    }
    print_message("%llu schedules, %llu failures, %llu of them in the plan; a protected demand "
                  "came through one %llu times; %llu plans checked, %llu datagrams sent\n",
                  (unsigned long long)batch->count, (unsigned long long)batch->failures,
                  (unsigned long long)batch->hit, (unsigned long long)batch->demands,
                  (unsigned long long)batch->plans, (unsigned long long)batch->datagrams);
    assert_true(batch->count < QUICK_COUNT || batch->demands > batch->count);
}

int main(int argc, char **argv)
{
    struct batch batch = {
        .count = argc > 1 ? strtoull(argv[1], NULL, 10) : QUICK_COUNT,
        .first_seed = argc > 2 ? strtoull(argv[2], NULL, 10) : 1,
    };
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(no_single_failure_costs_a_protected_demand_a_datagram, &batch),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
