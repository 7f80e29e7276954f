/*
 * Payload packets from a faulty neighbour, at a node that is source, mixer, relay and terminal.
 * The input is a run of steps: a byte that says what happens, two of length, and that many more.
 */
#include "fuzz.h"
#include "mix/mix.h"
#include "util/bytes.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

enum {
    PACKET_MAX = 200,
    STEP_HEADER = 3,
};

/* The low bits of a step's first byte. The high bits are a link, a plan or a time. */
enum step {
    RECEIVE,
    SUBMIT,
    WAIT,
    INSTALL,
    ACTIVATE,
    ALIGN,
    BLOCK,
    RECONFIGURE,
    STEPS,
};

struct node {
    struct ncm_mix *mix;
    uint64_t now_us;
    bool blocked;
    uint8_t *packet;
    uint8_t datagram[NCM_MAX_DATAGRAM];
};

static enum ncm_limit limit(void *context, unsigned link, unsigned lane, uint64_t now_us)
{
    (void)link, (void)lane, (void)now_us;
    return ((struct node *)context)->blocked ? NCM_LIMIT_CONGESTION : NCM_LIMIT_NONE;
}

static uint8_t *reserve(void *context, unsigned link, size_t length, uint64_t now_us)
{
    struct node *node = context;

    (void)link, (void)now_us;
    assert(length <= PACKET_MAX && !node->packet);
    /* Of the exact length, so that a write past it shows. */
    node->packet = node->blocked ? NULL : ncm_alloc(1, length);
    return node->packet;
}

static void commit(void *context, unsigned link, unsigned lane, size_t length, uint64_t now_us)
{
    struct node *node = context;

    (void)link, (void)lane, (void)length, (void)now_us;
    free(node->packet);
    node->packet = NULL;
}

static void deliver(void *context, unsigned sink, const uint8_t *datagram, size_t length)
{
    assert(sink < 3 && length <= NCM_MAX_DATAGRAM);
    memcpy(((struct node *)context)->datagram, datagram, length);
}

static void configure(struct node *node, unsigned n_sinks)
{
    static struct ncm_node_config config = {
        .settings.latency_us = 100 * NCM_MS,
        .sources = {{.flow = "own"}},
        .n_sources = 1,
        .sinks = {{.flow = "a"}, {.flow = "b"}, {.flow = "c"}},
    };

    config.n_sinks = n_sinks;
    ncm_mix_configure(node->mix, &config, node->now_us);
}

/* Odd plans are paced, 2 and 3 have spares, and from plan 4 on the flows have been restarted. */
static void install(struct node *node, uint32_t plan)
{
    ncm_flowset own = ncm_flows_one(4), c = ncm_flows_one(3), a_and_b = ncm_flows_range(0, 3);
    ncm_flowset mixed = ncm_flows_union(a_and_b, own);
    struct ncm_code_input inputs[] = {{0, 0, ncm_flows_one(0), true},
                                      {1, 0, a_and_b, true},
                                      {1, 1, ncm_flows_rest(mixed), true},
                                      {2, 0, c, true},
                                      {2, 1, a_and_b, true},
                                      {0, 1, c, true}};
    bool spares = plan / 2 == 1;
    struct ncm_code_term terms[] = {{false, 3, 1}, {false, 0, 7}, {false, 1, 9}, {true, 4, 200}};
    struct ncm_code_output outputs[] = {{3, 0, c, spares, terms, 1},
                                        {3, 1, mixed, spares, terms + 1, 3}};
    struct ncm_code code = {
        .plan = plan,
        .flows = (struct ncm_code_flow[]){{"a", 0, 2, plan / 4},
                                          {"a", 1, 2, plan / 4},
                                          {"b", 0, 1, plan / 4},
                                          {"c", 0, 1, plan / 4},
                                          {"own", 0, 1, ncm_mix_stream(node->mix, 0)}},
        .n_flows = 5,
        .mixed = mixed,
        .spared = spares ? ncm_flows_range(0, 5) : NCM_NO_FLOWS,
        .widest = 4,
        .decodes = ncm_flows_range(0, 4),
        .delivers = ncm_flows_range(0, 4),
        .inputs = inputs,
        .outputs = outputs,
        .n_inputs = spares ? 6 : 4,
        .n_outputs = NCM_COUNT(outputs),
        .rate_bps = plan % 2 * 100000,
        .latency_us = 100 * NCM_MS,
        .packet_max = PACKET_MAX - plan,
    };

    ncm_mix_install(node->mix, &code, node->now_us);
}

static void take_step(struct node *node, enum step step, unsigned value, const uint8_t *bytes,
                      size_t length)
{
    if (step == RECEIVE)
        ncm_mix_receive(node->mix, value, bytes, length, node->now_us);
    else if (step == SUBMIT)
        ncm_mix_submit(node->mix, 0, bytes, length, node->now_us);
    else if (step == WAIT)
        node->now_us += UINT64_C(1) << value;
    else if (step == INSTALL && length == 1)
        ncm_mix_discard(node->mix, value);
    else if (step == INSTALL)
        install(node, value);
    else if (step == ACTIVATE)
        ncm_mix_activate(node->mix, value, node->now_us);
    else if (step == ALIGN && length >= 8)
        ncm_mix_align(node->mix, value, ncm_get64(bytes));
    else if (step == BLOCK)
        node->blocked = value % 2;
    else if (step == RECONFIGURE)
        configure(node, value % 4);

    uint64_t next_us = ncm_mix_run(node->mix, node->now_us);

    assert(next_us > node->now_us);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct node node;

    node.mix =
        ncm_mix_create(&(struct ncm_mix_hooks){&node, limit, reserve, commit, deliver, NULL}, 1);
    node.now_us = 0;
    node.blocked = false;
    configure(&node, 3);
    install(&node, 0);
    ncm_mix_activate(node.mix, 0, node.now_us);
    while (size >= STEP_HEADER) {
        size_t length = NCM_MIN(ncm_get16(data + 1), size - STEP_HEADER);
        uint8_t *bytes = memcpy(ncm_alloc(1, length), data + STEP_HEADER, length);

        take_step(&node, data[0] % STEPS, data[0] / STEPS, bytes, length);
        free(bytes);
        data += STEP_HEADER + length;
        size -= STEP_HEADER + length;
    }
    ncm_mix_destroy(node.mix);
    return 0;
}
