/*
 * Random faults on random networks: test_sim_schedules [COUNT [FIRST_SEED]].
 *
 * The rig checks every datagram and every plan while the faults last. Once they stop, the network
 * must serve every demand again and deliver everything. Schedules of reloads alone lose nothing,
 * and those of narrow links alone stall no flow.
 */
#include <stdio.h>
#include <stdlib.h>

#include "support/rig.h"

#define QUICK_COUNT 10
#define MOST_NODES 9
#define FAULTS_US (6 * NCM_SECOND)

struct batch {
    uint64_t count, first_seed;
    uint64_t plans, datagrams, faults;
    uint64_t slowest_us, slowest_seed;
};

/* Networks on which only mixing serves every demand, or on which it is cheapest. */
static const struct {
    const char *conf, *settings;
} classics[] = {
    {"butterfly", "patience=30"},
    {"butterfly", "algorithm=path; patience=100"},
    {"butterfly", "algorithm=edge; patience=1000"},
    {"butterfly-wide", "patience=30"},
    {"butterfly-unicast", "scheme=expand; patience=30"},
    {"three-terminals", "patience=30"},
    {"three-terminals", "algorithm=path; patience=200"},
    {"sprint", "scheme=expand; patience=30"},
};

/* One seed in this many has protected terminals, and these in place of the classics. */
#define PROTECTED_EVERY 4
static const char *const protected_classics[] = {"three-relays", "two-studios"};

static unsigned between(struct ncm_rng *rng, unsigned least, unsigned most)
{
    return least + ncm_rng_below(rng, most - least + 1);
}

/* Each flow gets lanes of its own on a random tree, so every scheme has a plan. */
static void draw_flows(FILE *out, struct ncm_rng *rng, unsigned n_nodes, bool protect,
                       unsigned lanes[MOST_NODES][MOST_NODES])
{
    unsigned n_flows = between(rng, 1, 3), demands[MOST_NODES] = {0};

    for (unsigned flow = 0; flow < n_flows; flow++) {
        unsigned tree[MOST_NODES] = {ncm_rng_below(rng, n_nodes)}, members = 1U << tree[0];
        unsigned size = between(rng, 2, n_nodes), units = ncm_rng_chance(rng, 0.2) ? 2 : 1;

        fprintf(out, "[flow f%u] source=n%u; units=%u", flow, tree[0], units);
        for (unsigned i = 1; i < size; i++) {
            do
                tree[i] = ncm_rng_below(rng, n_nodes);
            while (members >> tree[i] & 1);
            members |= 1U << tree[i];
            lanes[tree[ncm_rng_below(rng, i)]][tree[i]] += units;
        }
        for (unsigned i = 0; i < size; i++)
            if (i == size - 1 || ncm_rng_chance(rng, 0.3))
                demands[tree[i]] |= 1U << flow;
    }
    for (unsigned n = 0; n < n_nodes; n++) {
        if (demands[n])
            fprintf(out, "[terminal n%u] protect=%s; demands=f%u", n, protect ? "yes" : "no",
                    (unsigned)__builtin_ctz(demands[n]));
        for (unsigned rest = demands[n] & (demands[n] - 1); rest; rest &= rest - 1)
            fprintf(out, ",f%u", (unsigned)__builtin_ctz(rest));
    }
}

static void draw_topology(FILE *out, struct ncm_rng *rng, bool protect)
{
    unsigned n_nodes = between(rng, 2, MOST_NODES), lanes[MOST_NODES][MOST_NODES] = {0};
    enum ncm_scheme scheme = ncm_rng_below(rng, NCM_SCHEMES);

    if (protect && scheme != NCM_ROUTING)
        scheme = NCM_MIXING;
    fprintf(out, "patience=30; scheme=%s", ncm_scheme_name(scheme));
    draw_flows(out, rng, n_nodes, protect, lanes);
    for (unsigned a = 0; a < n_nodes; a++)
        for (unsigned b = 0; b < n_nodes; b++)
            lanes[a][b] += a != b && ncm_rng_chance(rng, protect ? 0.4 : 0.12);
    for (unsigned a = 0; a < n_nodes; a++)
        for (unsigned b = 0; b < n_nodes; b++)
            if (lanes[a][b] && (!lanes[b][a] || a < b))
                fprintf(out, "[link n%u n%u] cost=%u; capacity=%u; duplex=%s", a, b,
                        ncm_rng_below(rng, 5), NCM_MAX(lanes[a][b], lanes[b][a]),
                        lanes[b][a] ? "yes" : "no");
}

static struct rig *draw_network(uint64_t seed)
{
    struct ncm_rng rng = {~seed};
    unsigned choice = ncm_rng_below(&rng, 2 * NCM_COUNT(classics));
    bool classic = choice < NCM_COUNT(classics), protect = seed % PROTECTED_EVERY == 0;
    const char *conf = NULL;
    struct rig *rig;
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);

    fprintf(out, "[network] mtu=%u; ", between(&rng, 1280, 1500));
    if (ncm_rng_chance(&rng, 0.3))
        fputs("rate=10mbit; ", out);
    if (classic) {
        conf = protect ? protected_classics[choice % NCM_COUNT(protected_classics)]
                       : classics[choice].conf;
        fputs(protect ? "patience=30" : classics[choice].settings, out);
    } else {
        draw_topology(out, &rng, protect);
    }
    fclose(out);
    if (getenv("NCMIX_LOG"))
        fprintf(stderr, "%s %s\n", conf ? conf : "", text);
    rig = rig_create(seed, conf, text);
    free(text);
    return rig;
}

static unsigned any_node(struct rig *rig)
{
    return ncm_rng_below(&rig->rng, rig->n_nodes);
}

static struct ncm_sim_wire *any_wire(struct rig *rig)
{
    const struct ncm_network_link *link =
        &rig->network.links[ncm_rng_below(&rig->rng, rig->network.n_links)];

    return ncm_rng_chance(&rig->rng, 0.5) ? ncm_sim_wire(rig->sim, link->from, link->to)
                                          : ncm_sim_wire(rig->sim, link->to, link->from);
}

static struct ncm_sim_wire bad_wire(struct rig *rig, double most_loss, unsigned most_delay_us)
{
    struct ncm_sim_wire wire = {.loss = most_loss * ncm_rng_unit(&rig->rng)};

    wire.duplication = 0.3 * ncm_rng_unit(&rig->rng);
    wire.delay_us = ncm_rng_below(&rig->rng, most_delay_us);
    wire.jitter_us = ncm_rng_below(&rig->rng, most_delay_us);
    return wire;
}

static void spoil_one_wire(struct rig *rig)
{
    struct ncm_sim_wire wire = bad_wire(rig, 0.7, 150000);

    *any_wire(rig) = wire;
}

static void spoil_all_wires(struct rig *rig)
{
    rig_set_wires(rig, bad_wire(rig, 0.3, 4000));
}

/* Any mix of a rate, a queue or a policer, and a silent MTU. */
static struct ncm_bottleneck any_bottleneck(struct rig *rig)
{
    struct ncm_rng *rng = &rig->rng;
    struct ncm_bottleneck bottleneck = {.rate_bps = UINT64_C(500000) << ncm_rng_below(rng, 7)};

    /* Any real queue holds two packets. */
    bottleneck.queue_us =
        (NCM_MS << ncm_rng_below(rng, 10)) + 2 * 8 * 1500 * NCM_SECOND / bottleneck.rate_bps;
    bottleneck.burst_bytes = ncm_rng_chance(rng, 0.2) ? between(rng, 3000, 50000) : 0;
    bottleneck.mark_us = ncm_rng_chance(rng, 0.2) ? 5 * NCM_MS : 0;
    bottleneck.mtu = ncm_rng_chance(rng, 0.5) ? between(rng, NCM_MIN_MTU, 1500) : 0;
    return bottleneck;
}

static void narrow_one_wire(struct rig *rig)
{
    struct ncm_bottleneck bottleneck = any_bottleneck(rig);

    any_wire(rig)->bottleneck = bottleneck;
}

static void mend_all_wires(struct rig *rig)
{
    rig_set_wires(rig, (struct ncm_sim_wire){.delay_us = NCM_MS});
}

static void cut_one_wire(struct rig *rig)
{
    any_wire(rig)->cut = true;
}

static void partition(struct rig *rig)
{
    uint64_t side = ncm_rng_next(&rig->rng);

    for (unsigned a = 0; a < rig->n_nodes; a++)
        for (unsigned b = 0; b < rig->n_nodes; b++)
            ncm_sim_wire(rig->sim, a, b)->cut = (side >> a ^ side >> b) & 1;
}

static void crash(struct rig *rig)
{
    ncm_sim_crash(rig->sim, any_node(rig));
}

static void restart(struct rig *rig)
{
    unsigned node = any_node(rig);

    ncm_sim_crash(rig->sim, node);
    ncm_sim_start(rig->sim, node);
}

static void leave(struct rig *rig)
{
    ncm_sim_leave(rig->sim, any_node(rig));
}

/* Only takes away, or disagrees with the neighbours, so that plans still fit the network. */
static void misconfigure(struct rig *rig)
{
    unsigned node = any_node(rig), choice = ncm_rng_below(&rig->rng, 4);
    struct ncm_node_config *config = ncm_sim_config(rig->sim, node);

    if (choice == 0 && config->n_neighbors)
        config->neighbors[0] = config->neighbors[--config->n_neighbors];
    else if (choice == 1 && config->n_sources)
        config->sources[0] = config->sources[--config->n_sources];
    else if (choice == 2 && config->n_sinks && config->settings.scheme != NCM_TWO_STEP)
        config->sinks[0] = config->sinks[--config->n_sinks];
    else
        config->settings.mtu = between(&rig->rng, 1280, 1500);
    ncm_sim_reload(rig->sim, node);
}

static void restore_files(struct rig *rig)
{
    rig_reload_all(rig, ncm_rng_below(&rig->rng, 10000));
}

#define FAULT(name)                                                                                \
    {                                                                                              \
#name, name                                                                                \
    }

static const struct {
    const char *name;
    void (*strike)(struct rig *rig);
} faults[] = {
    FAULT(spoil_one_wire), FAULT(spoil_all_wires), FAULT(mend_all_wires), FAULT(cut_one_wire),
    FAULT(partition),      FAULT(crash),           FAULT(restart),        FAULT(leave),
    FAULT(rig_start),      FAULT(misconfigure),    FAULT(restore_files),  FAULT(narrow_one_wire),
};

/* Some schedules strike every few milliseconds, to catch an epoch or a commit half done. */
static void strike(struct rig *rig, struct batch *batch)
{
    uint32_t longest_gap_us = 1500000 >> ncm_rng_below(&rig->rng, 6);

    for (unsigned count = between(&rig->rng, 1, 40); count && rig_now(rig) < FAULTS_US; count--) {
        unsigned choice = ncm_rng_below(&rig->rng, NCM_COUNT(faults));

        rig_run(rig, ncm_rng_below(&rig->rng, longest_gap_us));
        if (getenv("NCMIX_LOG"))
            fprintf(stderr, "%10.6f %s\n", (double)rig_now(rig) / NCM_SECOND, faults[choice].name);
        faults[choice].strike(rig);
        batch->faults++;
    }
    rig_run(rig, ncm_rng_below(&rig->rng, longest_gap_us));
}

static void recover(struct rig *rig)
{
    mend_all_wires(rig);
    restore_files(rig);
    for (unsigned n = 0; n < rig->n_nodes; n++)
        while (ncm_sim_node(rig->sim, n) && rig_status(rig, rig_name(rig, n))->leaving)
            rig_run(rig, 10 * NCM_MS);
    rig_start(rig);
    rig_run(rig, 5 * NCM_SECOND); /* for each link to find out what has happened to it */
    rig_await_links(rig);
    rig_await_service(rig);
}

/* Some flows trickle, and some keep many datagrams under way at every switch. */
static void send_all(struct rig *rig)
{
    for (unsigned i = 0; i < rig->network.n_flows; i++) {
        unsigned period_us = 40000 >> ncm_rng_below(&rig->rng, 6);

        rig_send(rig, rig->network.flows[i].name,
                 (struct rig_sender){period_us, 4, NCM_MIN(period_us, 9000), 1});
    }
}

static void run_schedule(uint64_t seed, struct batch *batch)
{
    struct rig *rig = draw_network(seed);
    uint64_t calm_us, served_us;

    rig_start(rig);
    send_all(rig);
    strike(rig, batch);
    calm_us = rig_now(rig);
    recover(rig);
    served_us = rig_now(rig);
    rig_run(rig, 500 * NCM_MS);
    for (unsigned n = 0; n < rig->n_nodes; n++)
        RIG_EXPECT(rig, rig_status(rig, rig_name(rig, n))->agent.messages_rejected == 0,
                   "%s rejected a message from a sound neighbour", rig_name(rig, n));
    batch->plans += rig->n_checked;
    if (served_us - calm_us > batch->slowest_us) {
        batch->slowest_us = served_us - calm_us;
        batch->slowest_seed = seed;
    }
    for (unsigned i = 0; i < rig->n_flows; i++)
        for (unsigned n = 0; n < rig->n_nodes; n++)
            batch->datagrams += rig->flows[i].receivers[n].count;
    rig_finish(rig, served_us);
}

static void no_schedule_of_faults_corrupts_or_outlasts_itself(void **state)
{
    struct batch *batch = *state;

    for (uint64_t i = 0; i < batch->count; i++)
        run_schedule(batch->first_seed + i, batch);
    print_message("%llu schedules, %llu faults, %llu plans and %llu datagrams checked; "
                  "the slowest recovery took %.1f s (seed %llu)\n",
                  (unsigned long long)batch->count, (unsigned long long)batch->faults,
                  (unsigned long long)batch->plans, (unsigned long long)batch->datagrams,
                  (double)batch->slowest_us / NCM_SECOND, (unsigned long long)batch->slowest_seed);
    assert_true(batch->plans > 0 && batch->datagrams > 0);
}

static void change_costs(struct rig *rig)
{
    unsigned node = any_node(rig);
    struct ncm_node_config *config = ncm_sim_config(rig->sim, node);

    for (unsigned i = 0; i < config->n_neighbors; i++)
        config->neighbors[i].cost = ncm_rng_below(&rig->rng, 20);
    ncm_sim_reload(rig->sim, node);
}

static void change_settings(struct rig *rig)
{
    struct ncm_settings settings = ncm_sim_config(rig->sim, 0)->settings;
    uint32_t longest_gap_us = 200000 >> ncm_rng_below(&rig->rng, 6);

    settings.mtu = between(&rig->rng, 1280, 2000);
    settings.latency_us = between(&rig->rng, 100, 200) * NCM_MS;
    settings.rate_bps = ncm_rng_chance(&rig->rng, 0.5) ? 10000000 : 0;
    for (unsigned n = 0; n < rig->n_nodes; n++) {
        ncm_sim_config(rig->sim, n)->settings = settings;
        ncm_sim_reload(rig->sim, n);
        rig_run(rig, ncm_rng_below(&rig->rng, longest_gap_us));
    }
}

static struct rig *served_network(uint64_t seed, double most_loss, unsigned most_delay_us)
{
    struct rig *rig = draw_network(seed);

    rig_set_wires(rig, bad_wire(rig, most_loss, most_delay_us));
    rig_start(rig);
    rig_await_links(rig);
    rig_await_service(rig);
    return rig;
}

static void no_schedule_of_reloads_loses_a_datagram(void **state)
{
    const struct batch *batch = *state;

    for (uint64_t i = 0; i < batch->count; i++) {
        struct rig *rig = served_network(batch->first_seed + i, 0, 3000);

        rig->unchecked = true; /* costs change faster than plans can follow */
        send_all(rig);
        for (unsigned count = 0; count < 6; count++) {
            rig_run(rig, ncm_rng_below(&rig->rng, 500000));
            (ncm_rng_chance(&rig->rng, 0.7) ? change_costs : change_settings)(rig);
        }
        rig_run(rig, 500 * NCM_MS);
        rig_finish(rig, 0);
    }
}

/* What a sink has delivered or given up: over a very slow link, repair is too late. */
static uint64_t progress(struct rig *rig, unsigned node, unsigned sink)
{
    const struct ncm_sink_counters *counters =
        &rig_status(rig, rig_name(rig, node))->sinks[sink].counters;

    return counters->datagrams + counters->lost;
}

static void expect_progress(struct rig *rig)
{
    uint64_t(*before)[NCM_MAX_FLOWS] = ncm_alloc(rig->n_nodes, sizeof *before);

    rig_await_service(rig);
    for (unsigned pass = 0; pass < 2; pass++) {
        rig_run(rig, pass ? 5 * NCM_SECOND : 0);
        for (unsigned n = 0; n < rig->n_nodes; n++) {
            const struct ncm_node_config *config = ncm_sim_config(rig->sim, n);

            for (unsigned i = 0; i < config->n_sinks; i++) {
                RIG_EXPECT(rig, !pass || progress(rig, n, i) > before[n][i], "%s has stalled at %s",
                           config->sinks[i].flow, config->name);
                before[n][i] = progress(rig, n, i);
            }
        }
    }
    free(before);
}

static void no_schedule_of_narrow_links_stalls_a_flow(void **state)
{
    const struct batch *batch = *state;

    for (uint64_t i = 0; i < batch->count; i++) {
        struct rig *rig = served_network(batch->first_seed + i, 0.05, 10000);

        send_all(rig);
        for (unsigned count = 0; count < 12; count++) {
            rig_run(rig, ncm_rng_below(&rig->rng, 400000));
            narrow_one_wire(rig);
        }
        rig_run(rig, 2 * NCM_SECOND);
        expect_progress(rig);
        recover(rig);
        rig_run(rig, 3 * NCM_SECOND);
        uint64_t wide_us = rig_now(rig);

        rig_run(rig, 500 * NCM_MS);
        rig_finish(rig, wide_us);
    }
}

/* In this network a node mixes its own flow with one that it relays, onto a full link. */
static void a_relayed_flow_does_not_starve_a_source_on_its_lane(void **state)
{
    *state = &(struct batch){.count = 1, .first_seed = 951};
    no_schedule_of_narrow_links_stalls_a_flow(state);
}

int main(int argc, char **argv)
{
    struct batch batch = {
        .count = argc > 1 ? strtoull(argv[1], NULL, 10) : QUICK_COUNT,
        .first_seed = argc > 2 ? strtoull(argv[2], NULL, 10) : 1,
    };
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(no_schedule_of_faults_corrupts_or_outlasts_itself, &batch),
        cmocka_unit_test_prestate(no_schedule_of_reloads_loses_a_datagram, &batch),
        cmocka_unit_test_prestate(no_schedule_of_narrow_links_stalls_a_flow, &batch),
        cmocka_unit_test(a_relayed_flow_does_not_starve_a_source_on_its_lane),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
