#include "support/mix_net.h"

#include "gf/gf.h"
#include "support/test.h"

#include <inttypes.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

const struct mix_shape mix_butterfly = {
    .flows = {{S1, 1, 1 << T1 | 1 << T2}, {S2, 1, 1 << T1 | 1 << T2}},
    .n_flows = 2,
    .edges = {{S1, R1, 1, 0, false},
              {S2, R1, 2, 0, false},
              {R1, R2, 0, 1 << 0 | 1 << 1, false},
              {R2, T1, 0, 1 << 2, true},
              {R2, T2, 0, 1 << 2, true},
              {S1, T1, 1, 0, true},
              {S2, T2, 2, 0, true}},
    .n_edges = 7,
};

const struct mix_shape mix_line = {
    .flows = {{S1, 1, 1 << T1}},
    .n_flows = 1,
    .edges = {{S1, R1, 1, 0, false}, {R1, T1, 0, 1 << 0, true}},
    .n_edges = 2,
};

const struct mix_shape mix_three_relays = {
    .flows = {{S1, 1, 1 << T1}, {S1, 1, 1 << T1}},
    .n_flows = 2,
    .edges = {{S1, R1, 1, 0, false},
              {S1, R2, 2, 0, false},
              {S1, MIX_R3, 3, 0, false},
              {R1, T1, 0, 1, true},
              {R2, T1, 0, 2, true},
              {MIX_R3, T1, 0, 4, true}},
    .n_edges = 6,
    .protect = 1 << T1,
    .expendable = 077,
};

struct mix_packet {
    struct ncm_heap_item arrival; /* the time, and below it a count that keeps ties in order */
    unsigned from, to;
    size_t length;
    uint8_t bytes[];
};

enum {
    TIE_BITS = 24
};

void mix_net_expect(const struct mix_net *net, const char *what, double value, double low,
                    double high, const char *file, int line)
{
    if (value >= low && value <= high)
        return;
    print_error("seed %" PRIu64 ": %s is %g, not %g to %g\n", net->seed, what, value, low, high);
    _fail(file, line);
}

/* ASan has a heap of its own. */
size_t sanitizer_heap_bytes(void) __asm__("__sanitizer_get_current_allocated_bytes")
    __attribute__((weak));

double mix_heap_mb(void)
{
    if (sanitizer_heap_bytes)
        return (double)sanitizer_heap_bytes() / (1 << 20);

    struct mallinfo2 info = mallinfo2();

    return (double)(info.uordblks + info.hblkhd) / (1 << 20);
}

static unsigned number(const struct mix_node *node)
{
    return (unsigned)(node - node->net->nodes);
}

static uint64_t local_us(const struct mix_node *node)
{
    return node->net->now_us + node->clock_us;
}

/* The node's instance, for a call after which it has to be run. */
static struct ncm_mix *wake(struct mix_node *node)
{
    node->wake_us = node->net->now_us;
    return node->mix;
}

static bool ready(void *context, unsigned to)
{
    struct mix_node *node = context;
    const struct mix_link *link = &node->net->links[number(node)][to];

    return !link->window || link->in_flight < link->window;
}

static enum ncm_limit limit(void *context, unsigned to, unsigned lane, uint64_t now_us)
{
    (void)lane, (void)now_us;
    return ready(context, to) ? NCM_LIMIT_NONE : NCM_LIMIT_CONGESTION;
}

static uint8_t *reserve(void *context, unsigned to, size_t length, uint64_t now_us)
{
    struct mix_node *node = context;
    struct mix_net *net = node->net;

    assert_int_equal(now_us, local_us(node));
    assert_in_range(length, 1, MIX_PACKET_MAX);
    net->links[number(node)][to].queued += !ready(node, to);
    net->reserved = ncm_alloc(1, sizeof *net->reserved + length);
    return net->reserved->bytes;
}

static void commit(void *context, unsigned to, unsigned lane, size_t length, uint64_t now_us)
{
    struct mix_node *node = context;
    struct mix_net *net = node->net;
    struct mix_link *link = &net->links[number(node)][to];
    struct mix_packet *packet = net->reserved;
    uint64_t at_us = now_us - node->clock_us + link->delay_us +
                     ncm_rng_below(&net->rng, (uint32_t)link->jitter_us + 1);

    assert_in_range(lane, 0, NCM_MAX_LANES - 1);
    link->shortest = link->packets++ ? NCM_MIN(link->shortest, length) : length;
    link->longest = NCM_MAX(link->longest, length);
    link->wire_bytes += length + MIX_LINK_OVERHEAD;
    if (ncm_rng_chance(&net->rng, link->lost)) {
        free(packet);
        return;
    }
    while (ncm_rng_chance(&net->rng, link->repaired))
        at_us += link->repair_us;
    *packet = (struct mix_packet){.from = number(node), .to = to, .length = length};
    link->in_flight++;
    ncm_heap_add(&net->in_flight, &packet->arrival,
                 at_us << TIE_BITS | net->packets++ % (1 << TIE_BITS));
}

static const uint8_t *content(const struct mix_net *net, unsigned flow, size_t index)
{
    return net->noise + (index * MIX_FLOWS + flow) % NCM_MAX_DATAGRAM;
}

static void deliver(void *context, unsigned sink, const uint8_t *datagram, size_t length)
{
    struct mix_node *node = context;
    struct mix_net *net = node->net;
    unsigned f = node->sinks[sink];
    const struct mix_flow *flow = &net->flows[f];
    struct mix_receiver *receiver = &node->receivers[f];
    size_t at = receiver->next;

    while (at < flow->count &&
           (flow->sent[at].length != length || memcmp(datagram, content(net, f, at), length) != 0))
        at++;
    if (at == flow->count) {
        fail_msg("seed %" PRIu64 ": node %u got a wrong datagram of flow %u after number %zu",
                 net->seed, number(node), f, receiver->next);
        return;
    }
    if (receiver->last_us)
        receiver->max_gap_us = NCM_MAX(receiver->max_gap_us, net->now_us - receiver->last_us);
    receiver->last_us = net->now_us;
    receiver->next = at + 1;
    receiver->count++;
    receiver->total_delay_us += net->now_us - flow->sent[at].at_us;
    receiver->bytes += length;
    receiver->max_delay_us = NCM_MAX(receiver->max_delay_us, net->now_us - flow->sent[at].at_us);
}

void mix_net_configure(struct mix_net *net, unsigned n)
{
    struct ncm_node_config *config = ncm_alloc(1, sizeof *config);
    struct mix_node *node = &net->nodes[n];

    config->settings = net->settings;
    for (unsigned f = 0; f < net->shape.n_flows; f++) {
        if (net->shape.flows[f].source == n) {
            node->sources[f] = config->n_sources;
            config->sources[config->n_sources++].flow[0] = (char)('a' + f);
        }
        if (net->shape.flows[f].sinks >> n & 1) {
            node->sinks[config->n_sinks] = f;
            config->sinks[config->n_sinks].protect = net->shape.protect >> n & 1;
            config->sinks[config->n_sinks++].flow[0] = (char)('a' + f);
        }
    }
    ncm_mix_configure(wake(node), config, local_us(node));
    free(config);
}

void mix_net_restart(struct mix_net *net, unsigned n)
{
    struct mix_node *node = &net->nodes[n];
    struct ncm_mix_hooks hooks = {node, limit, reserve, commit, deliver, NULL};

    ncm_mix_destroy(node->mix);
    node->net = net;
    node->mix = ncm_mix_create(&hooks, ncm_rng_next(&net->rng));
    node->clock_us = ncm_rng_below(&net->rng, UINT32_MAX);
    mix_net_configure(net, n);
}

void mix_net_set_links(struct mix_net *net, struct mix_link link)
{
    for (unsigned from = 0; from < MIX_NODES; from++)
        for (unsigned to = 0; to < MIX_NODES; to++)
            net->links[from][to] = link;
}

struct mix_net *mix_net_create(const struct mix_shape *shape, uint64_t rate_bps, uint64_t seed)
{
    struct mix_net *net = ncm_alloc(1, sizeof *net);

    net->rng.state = net->seed = seed;
    net->now_us = NCM_SECOND + ncm_rng_below(&net->rng, NCM_SECOND);
    net->settings = ncm_settings_default();
    net->settings.rate_bps = rate_bps;
    net->shape = *shape;
    ncm_rng_fill(&net->rng, net->noise, sizeof net->noise);
    mix_net_set_links(net, (struct mix_link){.delay_us = NCM_MS});
    for (unsigned n = 0; n < MIX_NODES; n++)
        mix_net_restart(net, n);
    return net;
}

void mix_net_destroy(struct mix_net *net)
{
    for (size_t i = 0; i < net->in_flight.count; i++)
        free(net->in_flight.entries[i].item);
    ncm_heap_free(&net->in_flight);
    for (unsigned n = 0; n < MIX_NODES; n++)
        ncm_mix_destroy(net->nodes[n].mix);
    for (unsigned f = 0; f < MIX_FLOWS; f++)
        free(net->flows[f].sent);
    free(net);
}

/* A plan's coefficients, and what follows from them. */
struct draw {
    struct {
        ncm_flowset x;
        unsigned lane, input; /* its index among the inputs of the node that it leads to */
        struct ncm_code_term terms[MIX_EDGES];
        unsigned n_terms;
        uint8_t alphas[2 * MIX_EDGES]; /* of the earlier edges, and then of the unit flows */
    } edges[MIX_EDGES];
    ncm_flowset mixed;
    unsigned widest;
};

static ncm_flowset flows_of(unsigned bits)
{
    ncm_flowset flows = NCM_NO_FLOWS;

    for (unsigned flow = 0; flow < MIX_UNITS; flow++)
        if (bits >> flow & 1)
            ncm_flows_add(&flows, flow);
    return flows;
}

/* The set of unit flows that start at a node. */
static unsigned own_at(const struct mix_shape *shape, unsigned node)
{
    unsigned own = 0;

    for (unsigned e = 0; e < shape->n_edges; e++)
        own |= shape->edges[e].from == node ? shape->edges[e].own : 0;
    return own;
}

static void draw_edge(struct mix_net *net, struct draw *draw, unsigned e)
{
    const struct mix_edge *edges = net->shape.edges, *edge = &edges[e];
    bool single = __builtin_popcount(edge->own) + __builtin_popcount(edge->inputs) == 1;

    draw->edges[e].x = flows_of(edge->own);
    for (unsigned i = 0; i < e; i++) {
        draw->edges[e].input += edges[i].to == edge->to;
        draw->edges[e].lane += edges[i].to == edge->to && edges[i].from == edge->from;
    }
    for (unsigned i = 0; i < 2 * MIX_EDGES; i++) {
        bool own = i >= MIX_EDGES;
        unsigned at = i % MIX_EDGES;
        uint8_t alpha = single ? 1 : (uint8_t)(1 + ncm_rng_below(&net->rng, 255));

        if (!((own ? edge->own : edge->inputs) >> at & 1))
            continue;
        draw->edges[e].terms[draw->edges[e].n_terms++] =
            (struct ncm_code_term){own, own ? at : draw->edges[at].input, alpha};
        draw->edges[e].alphas[i] = alpha;
        if (!own)
            ncm_flows_unite(&draw->edges[e].x, draw->edges[at].x);
    }
    draw->widest = NCM_MAX(draw->widest, ncm_flows_count(draw->edges[e].x));
    if (ncm_flows_count(draw->edges[e].x) > 1)
        ncm_flows_unite(&draw->mixed, draw->edges[e].x);
}

/* Whether a node can decode, knowing its own flows, when one node or its link to another is dead.
 */
static bool full_rank(const struct mix_shape *shape, const struct draw *draw, unsigned node,
                      unsigned one, unsigned other)
{
    uint8_t vectors[MIX_EDGES][MIX_UNITS] = {0}, matrix[MIX_EDGES][MIX_UNITS];
    ncm_flowset unknown = NCM_NO_FLOWS;
    unsigned rows = 0, known = own_at(shape, node) | (one == other ? own_at(shape, one) : 0);

    for (unsigned e = 0; e < shape->n_edges; e++) {
        const struct mix_edge *edge = &shape->edges[e];

        if (edge->from != one || (one != other && edge->to != other)) {
            memcpy(vectors[e], draw->edges[e].alphas + MIX_EDGES, MIX_UNITS);
            for (unsigned i = 0; i < e; i++)
                ncm_gf_mul_add(vectors[e], vectors[i], draw->edges[e].alphas[i], MIX_UNITS);
        }
        if (edge->to != node || !edge->decode)
            continue;
        for (unsigned flow = 0; flow < MIX_UNITS; flow++)
            matrix[rows][flow] = known >> flow & 1 ? 0 : vectors[e][flow];
        rows++;
        ncm_flows_unite(&unknown, ncm_flows_minus(draw->edges[e].x, flows_of(known)));
    }
    return ncm_gf_rank(matrix[0], rows, MIX_UNITS) == ncm_flows_count(unknown);
}

static bool can_decode(const struct mix_shape *shape, const struct draw *draw, unsigned node)
{
    bool can = full_rank(shape, draw, node, MIX_NODES, MIX_NODES);

    for (unsigned e = 0; e < shape->n_edges && shape->protect >> node & 1; e++) {
        const struct mix_edge *edge = &shape->edges[e];

        can &= full_rank(shape, draw, node, edge->from, edge->to) &&
               full_rank(shape, draw, node, edge->from, edge->from);
    }
    return can;
}

static void install_at(struct mix_net *net, unsigned n, struct draw *draw, uint32_t plan)
{
    const struct mix_shape *shape = &net->shape;
    struct ncm_code_input inputs[MIX_EDGES];
    struct ncm_code_output outputs[MIX_EDGES];
    struct ncm_code_flow flows[MIX_UNITS];
    struct ncm_code code = {
        .flows = flows,
        .plan = plan,
        .mixed = draw->mixed,
        .widest = draw->widest,
        .inputs = inputs,
        .outputs = outputs,
        .rate_bps = net->settings.rate_bps,
        .latency_us = net->settings.latency_us + net->nodes[n].extra_latency_us,
        .packet_max = MIX_PACKET_MAX,
    };

    for (unsigned e = 0; e < shape->n_edges; e++) {
        const struct mix_edge *edge = &shape->edges[e];

        if (edge->to == n)
            inputs[code.n_inputs++] = (struct ncm_code_input){edge->from, draw->edges[e].lane,
                                                              draw->edges[e].x, edge->decode};
        if (edge->to == n && edge->decode)
            ncm_flows_unite(&code.decodes, draw->edges[e].x);
        if (edge->from == n)
            outputs[code.n_outputs++] =
                (struct ncm_code_output){.link = edge->to,
                                         .lane = draw->edges[e].lane,
                                         .x = draw->edges[e].x,
                                         .expendable = shape->expendable >> e & 1,
                                         .terms = draw->edges[e].terms,
                                         .n_terms = draw->edges[e].n_terms};
    }
    ncm_flows_subtract(&code.decodes, flows_of(own_at(shape, n)));
    for (unsigned f = 0; f < shape->n_flows; f++) {
        const struct mix_node *source = &net->nodes[shape->flows[f].source];
        unsigned units = shape->flows[f].units;

        if (shape->flows[f].sinks >> n & 1)
            ncm_flows_unite(&code.delivers,
                            ncm_flows_common(code.decodes, ncm_flows_range(code.n_flows, units)));
        if (shape->flows[f].sinks & shape->protect)
            ncm_flows_unite(&code.spared, ncm_flows_range(code.n_flows, units));
        for (unsigned unit = 0; unit < units; unit++)
            code.flows[code.n_flows++] = (struct ncm_code_flow){
                {(char)('a' + f)}, unit, units, ncm_mix_stream(source->mix, source->sources[f])};
    }
    ncm_mix_install(wake(&net->nodes[n]), &code, local_us(&net->nodes[n]));
    mix_net_misalign(net, n, plan, 0);
}

uint32_t mix_net_install(struct mix_net *net)
{
    uint32_t plan = (uint32_t)ncm_rng_next(&net->rng);
    struct draw draw;
    bool decodable = false;

    for (unsigned tries = 0; !decodable; tries++) {
        assert_in_range(tries, 0, 20);
        memset(&draw, 0, sizeof draw);
        for (unsigned e = 0; e < net->shape.n_edges; e++)
            draw_edge(net, &draw, e);
        decodable = true;
        for (unsigned n = 0; n < MIX_NODES; n++)
            decodable &= can_decode(&net->shape, &draw, n);
    }
    for (unsigned n = 0; n < MIX_NODES; n++)
        install_at(net, n, &draw, plan);
    return plan;
}

void mix_net_activate(struct mix_net *net, unsigned node, uint32_t plan)
{
    ncm_mix_activate(wake(&net->nodes[node]), plan, local_us(&net->nodes[node]));
}

uint32_t mix_net_commit(struct mix_net *net)
{
    uint32_t plan = mix_net_install(net);

    for (unsigned n = 0; n < MIX_NODES; n++)
        mix_net_activate(net, n, plan);
    return plan;
}

void mix_net_misalign(struct mix_net *net, unsigned node, uint32_t plan, int64_t error_us)
{
    ncm_mix_align(wake(&net->nodes[node]), plan, (uint64_t)error_us - net->nodes[node].clock_us);
}

void mix_net_submit(struct mix_net *net, unsigned f, size_t length)
{
    struct mix_flow *flow = &net->flows[f];
    struct mix_node *node = &net->nodes[net->shape.flows[f].source];

    *NCM_APPEND(flow->sent, flow->count) = (struct mix_sent){length, net->now_us};
    flow->bytes += length;
    ncm_mix_submit(wake(node), node->sources[f], content(net, f, flow->count - 1), length,
                   local_us(node));
}

void mix_net_send(struct mix_net *net, unsigned flow, struct mix_sender sender, uint64_t for_us)
{
    sender.next_us = sender.grid_us =
        net->now_us + ncm_rng_below(&net->rng, (uint32_t)sender.period_us);
    sender.until_us = sender.next_us + for_us;
    sender.longest = NCM_MAX(sender.longest, sender.shortest);
    net->flows[flow].sender = sender;
}

/* Submits what is due, and returns when more is. */
static uint64_t run_sender(struct mix_net *net, unsigned flow)
{
    struct mix_sender *sender = &net->flows[flow].sender;
    uint32_t lengths = (uint32_t)(sender->longest - sender->shortest + 1);

    while (sender->grid_us < sender->until_us) {
        if (sender->next_us > net->now_us)
            return sender->next_us;
        for (unsigned i = 0; i < NCM_MAX(sender->burst, 1); i++)
            mix_net_submit(net, flow, sender->shortest + ncm_rng_below(&net->rng, lengths));
        sender->grid_us += sender->period_us;
        sender->next_us =
            sender->grid_us + ncm_rng_below(&net->rng, (uint32_t)sender->jitter_us + 1);
    }
    return NCM_NEVER;
}

static uint64_t next_arrival_us(const struct mix_net *net)
{
    return net->in_flight.count ? ncm_heap_least(&net->in_flight)->key >> TIE_BITS : NCM_NEVER;
}

/* Does all that is due now, and returns when more is. */
static uint64_t step(struct mix_net *net)
{
    uint64_t next_us = NCM_NEVER;

    while (next_arrival_us(net) <= net->now_us) {
        struct mix_packet *packet = (struct mix_packet *)ncm_heap_least(&net->in_flight);
        struct mix_node *node = &net->nodes[packet->to];

        ncm_heap_remove(&net->in_flight, &packet->arrival);
        net->links[packet->from][packet->to].in_flight--;
        wake(&net->nodes[packet->from]); /* the link has room again */
        ncm_mix_receive(wake(node), packet->from, packet->bytes, packet->length, local_us(node));
        free(packet);
    }
    for (unsigned f = 0; f < net->shape.n_flows; f++) {
        uint64_t due_us = run_sender(net, f);

        next_us = NCM_MIN(next_us, due_us);
    }
    for (struct mix_node *node = net->nodes; node < net->nodes + MIX_NODES; node++) {
        if (node->wake_us <= net->now_us) {
            uint64_t due_us = ncm_mix_run(node->mix, local_us(node));

            assert_true(due_us > local_us(node));
            node->wake_us = due_us == NCM_NEVER ? NCM_NEVER : due_us - node->clock_us;
        }
        next_us = NCM_MIN(next_us, node->wake_us);
    }
    return NCM_MIN(next_us, next_arrival_us(net));
}

void mix_net_run(struct mix_net *net, uint64_t for_us)
{
    uint64_t until_us = net->now_us + for_us;

    for (uint64_t next_us; (next_us = step(net)) <= until_us;)
        net->now_us = next_us;
    net->now_us = until_us;
}

struct ncm_mix_status mix_net_status(const struct mix_net *net, unsigned node)
{
    struct ncm_mix_status status;

    ncm_mix_status(net->nodes[node].mix, &status);
    return status;
}

void mix_net_expect_all(struct mix_net *net)
{
    mix_net_run(net, 100 * NCM_SECOND);
    for (unsigned n = 0; n < MIX_NODES; n++) {
        struct ncm_mix_status status = mix_net_status(net, n);

        for (unsigned f = 0; f < net->shape.n_flows; f++) {
            if (net->shape.flows[f].sinks >> n & 1)
                MIX_EXPECT_EQUAL(net, net->nodes[n].receivers[f].count, net->flows[f].count);
            MIX_EXPECT_EQUAL(net, status.sinks[f].lost, 0);
        }
        for (enum ncm_mix_drop drop = 0; drop < NCM_MIX_DROPS; drop++)
            mix_net_expect(net, ncm_mix_drop_names[drop], (double)status.drops[drop], 0, 0,
                           __FILE__, __LINE__);
        MIX_EXPECT_EQUAL(net, net->nodes[n].wake_us == NCM_NEVER, true);
    }
}

struct mix_net *mix_net_start(const struct mix_shape *shape, uint64_t seed)
{
    struct mix_net *net = mix_net_create(shape, 0, seed);

    mix_net_commit(net);
    return net;
}

void mix_net_send_all(struct mix_net *net, struct mix_sender sender, uint64_t for_us)
{
    for (unsigned flow = 0; flow < net->shape.n_flows; flow++)
        mix_net_send(net, flow, sender, for_us);
}

void mix_net_finish(struct mix_net *net)
{
    mix_net_expect_all(net);
    mix_net_destroy(net);
}
