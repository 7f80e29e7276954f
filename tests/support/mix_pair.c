#include "support/mix_pair.h"

#include "support/test.h"
#include "util/bytes.h"

#include <stdlib.h>
#include <string.h>

#define PACKET_MAX 1410

struct mix_pair_packet {
    unsigned link;
    size_t length;
    uint8_t *bytes;
};

static enum ncm_limit limit(void *context, unsigned link, unsigned lane, uint64_t now_us)
{
    struct mix_pair *pair = context;

    (void)link, (void)lane, (void)now_us;
    pair->probes++;
    return pair->blocked ? NCM_LIMIT_CONGESTION : NCM_LIMIT_NONE;
}

static uint8_t *reserve(void *context, unsigned link, size_t length, uint64_t now_us)
{
    struct mix_pair *pair = context;
    struct mix_pair_packet *packet = NCM_APPEND(pair->packets, pair->n_packets);

    (void)now_us;
    *packet = (struct mix_pair_packet){link, length, ncm_alloc(1, length)};
    return packet->bytes;
}

static void commit(void *context, unsigned link, unsigned lane, size_t length, uint64_t now_us)
{
    (void)context, (void)link, (void)now_us;
    assert_true(lane < NCM_MAX_LANES && length <= PACKET_MAX);
}

/* A datagram has its flow and its number, and then a byte that depends on both. */
static uint8_t filler(unsigned flow, uint32_t number)
{
    return (uint8_t)(flow * 7 + number);
}

static void deliver(void *context, unsigned sink, const uint8_t *datagram, size_t length)
{
    struct mix_pair *pair = context;
    uint32_t number = pair->delivered[sink]++;

    assert_true(length >= 8 && ncm_get32(datagram) == sink && ncm_get32(datagram + 4) == number);
    assert_true(length == 8 || (datagram[8] == filler(sink, number) &&
                                memcmp(datagram + 8, datagram + 9, length - 9) == 0));
}

static ncm_flowset flows_on(enum mix_layout layout, unsigned edge, unsigned n_flows)
{
    unsigned count =
        layout == MIX_WIDE ? NCM_MAX_MIXED - edge % NCM_MAX_MIXED : 1 + (layout == MIX_CHAIN);

    if (layout == MIX_PAIRS && edge % 2)
        return ncm_flows_range(edge - 1, 2);
    return ncm_flows_range(edge, NCM_MIN(count, n_flows - edge));
}

static void add_edge(struct mix_pair *pair, unsigned edge, ncm_flowset x)
{
    struct ncm_code_output *output = NCM_APPEND(pair->sent.outputs, pair->sent.n_outputs);
    bool mixes = ncm_flows_several(x);

    *output = (struct ncm_code_output){
        .link = edge / NCM_MAX_LANES, .lane = edge % NCM_MAX_LANES, .x = x};
    NCM_EACH_FLOW (flow, x)
        *NCM_APPEND(output->terms, output->n_terms) = (struct ncm_code_term){
            true, flow, (uint8_t)(1 + (mixes ? ncm_rng_below(&pair->rng, 255) : 0))};
    *NCM_APPEND(pair->received.inputs, pair->received.n_inputs) =
        (struct ncm_code_input){output->link, output->lane, x, true};
    if (mixes)
        ncm_flows_unite(&pair->sent.mixed, x);
    pair->received.mixed = pair->sent.mixed;
    pair->received.widest = pair->sent.widest = NCM_MAX(pair->sent.widest, output->n_terms);
}

static void configure(struct mix_pair *pair, unsigned n_flows)
{
    struct ncm_node_config *config = &pair->config;

    config->settings = ncm_settings_default();
    for (unsigned flow = 0; flow < n_flows; flow++) {
        snprintf(config->sources[flow].flow, NCM_NAME_SIZE, "f%u", flow);
        snprintf(config->sinks[flow].flow, NCM_NAME_SIZE, "f%u", flow);
    }
    config->n_sinks = n_flows;
    ncm_mix_configure(pair->receiver, config, pair->now_us);
    config->n_sinks = 0;
    config->n_sources = n_flows;
    ncm_mix_configure(pair->sender, config, pair->now_us);
}

struct mix_pair *mix_pair_create(enum mix_layout layout, unsigned n_flows, uint64_t seed)
{
    struct mix_pair *pair = ncm_alloc(1, sizeof *pair);
    struct ncm_mix_hooks hooks = {pair, limit, reserve, commit, deliver, NULL};

    pair->rng.state = seed;
    pair->now_us = NCM_SECOND;
    pair->sender = ncm_mix_create(&hooks, seed);
    pair->receiver = ncm_mix_create(&hooks, seed + 1);
    configure(pair, n_flows);
    pair->received = pair->sent = (struct ncm_code){
        .plan = 1,
        .flows = ncm_alloc(n_flows, sizeof(struct ncm_code_flow)),
        .n_flows = n_flows,
        .latency_us = pair->config.settings.latency_us,
        .packet_max = PACKET_MAX,
    };
    pair->received.decodes = pair->received.delivers = ncm_flows_range(0, n_flows);
    for (unsigned flow = 0; flow < n_flows; flow++) {
        pair->sent.flows[flow] =
            (struct ncm_code_flow){.units = 1, .stream = ncm_mix_stream(pair->sender, flow)};
        memcpy(pair->sent.flows[flow].name, pair->config.sources[flow].flow, NCM_NAME_SIZE);
        add_edge(pair, flow, flows_on(layout, flow, n_flows));
    }
    return pair;
}

void mix_pair_destroy(struct mix_pair *pair)
{
    ncm_mix_destroy(pair->sender);
    ncm_mix_destroy(pair->receiver);
    for (unsigned i = 0; i < pair->n_packets; i++)
        free(pair->packets[i].bytes);
    for (unsigned e = 0; e < pair->sent.n_outputs; e++)
        free(pair->sent.outputs[e].terms);
    free(pair->packets);
    free(pair->sent.flows);
    free(pair->sent.outputs);
    free(pair->received.inputs);
    free(pair);
}

void mix_pair_install(struct mix_pair *pair)
{
    ncm_mix_install(pair->sender, &pair->sent, pair->now_us);
    ncm_mix_install(pair->receiver, &pair->received, pair->now_us);
}

void mix_pair_activate(struct mix_pair *pair)
{
    ncm_mix_activate(pair->sender, pair->sent.plan, pair->now_us);
    ncm_mix_activate(pair->receiver, pair->received.plan, pair->now_us);
}

void mix_pair_submit(struct mix_pair *pair, unsigned flow, size_t length)
{
    static uint8_t datagram[NCM_MAX_DATAGRAM];
    uint32_t number = pair->submitted[flow]++;

    memset(datagram, filler(flow, number), length);
    ncm_put32(datagram, flow);
    ncm_put32(datagram + 4, number);
    ncm_mix_submit(pair->sender, flow, datagram, length, pair->now_us);
}

void mix_pair_run(struct mix_pair *pair, uint64_t after_us)
{
    pair->now_us += after_us;
    assert_true(ncm_mix_run(pair->sender, pair->now_us) > pair->now_us);
    assert_true(ncm_mix_run(pair->receiver, pair->now_us) > pair->now_us);
}

size_t mix_pair_hand_over(struct mix_pair *pair, bool shuffled)
{
    size_t longest = 0;

    for (unsigned i = 0; i < pair->n_packets; i++) {
        unsigned at = i + (shuffled ? ncm_rng_below(&pair->rng, pair->n_packets - i) : 0);
        struct mix_pair_packet packet = pair->packets[at];

        pair->packets[at] = pair->packets[i];
        ncm_mix_receive(pair->receiver, packet.link, packet.bytes, packet.length, pair->now_us);
        longest = NCM_MAX(longest, packet.length);
        free(packet.bytes);
    }
    pair->n_packets = 0;
    return longest;
}
