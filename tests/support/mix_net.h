/*
 * Data planes on a virtual network, with hand-made plans and no link layer. Flows are named a, b,
 * c and so on, and a node's link to a neighbour has that neighbour's number. Any datagram that is
 * delivered altered, twice or out of order fails the test.
 */
#pragma once

#include "mix/mix.h"
#include "util/heap.h"
#include "util/rng.h"

enum {
    MIX_NODES = 10,
    MIX_FLOWS = 3,
    MIX_UNITS = 16,
    MIX_EDGES = 16,
    MIX_PACKET_MAX = 1410,  /* about what links take at an MTU of 1,500 */
    MIX_LINK_OVERHEAD = 56, /* what they add, with IP and UDP */
};

/* The nodes of the butterfly. */
enum {
    S1,
    S2,
    R1,
    R2,
    T1,
    T2,
};

struct mix_edge {
    unsigned from, to;
    unsigned own;    /* the set of unit flows that start on it */
    unsigned inputs; /* the set of earlier edges that it mixes */
    bool decode;
};

struct mix_shape {
    struct {
        unsigned source, units;
        unsigned sinks; /* a set of nodes */
    } flows[MIX_FLOWS];
    unsigned n_flows;
    struct mix_edge edges[MIX_EDGES];
    unsigned n_edges;
    unsigned protect;    /* the set of nodes that must decode when any one link or node fails */
    unsigned expendable; /* a set of edges */
};

extern const struct mix_shape mix_butterfly;
extern const struct mix_shape mix_line; /* flow a from S1 over R1 to T1 */

/* Protected: a goes from S1 to T1 over R1, b over R2, and their sum over this node. */
#define MIX_R3 (T2 + 2)
extern const struct mix_shape mix_three_relays;

struct mix_link {
    uint64_t delay_us, jitter_us;
    double repaired;    /* the chance that a packet, or its repair, is lost and repaired */
    uint64_t repair_us; /* what each of those adds */
    double lost;        /* for good */
    unsigned window;    /* packets in flight; 0: any number */
    unsigned in_flight;
    uint64_t packets, wire_bytes;
    uint64_t queued; /* packets that were sent although the window was full */
    size_t shortest, longest;
};

struct mix_sender {
    uint64_t period_us, jitter_us;
    unsigned burst;           /* datagrams a period; 0: one */
    size_t shortest, longest; /* lengths are uniform between these; longest 0: all the shortest */
    uint64_t next_us, grid_us, until_us;
};

struct mix_flow {
    struct mix_sender sender;
    struct mix_sent {
        size_t length;
        uint64_t at_us;
    } * sent;
    size_t count;
    uint64_t bytes;
};

struct mix_receiver {
    size_t next, count; /* the first datagram that may still come, and how many did */
    uint64_t bytes, max_delay_us, total_delay_us;
    uint64_t last_us, max_gap_us; /* the last delivery, and the longest time between two */
};

struct mix_node {
    struct mix_net *net;
    struct ncm_mix *mix;
    uint64_t clock_us; /* ahead of the network's by this */
    uint64_t wake_us;
    uint64_t extra_latency_us;   /* added to the plans that it is given */
    unsigned sources[MIX_FLOWS]; /* by flow, the index in the configuration */
    unsigned sinks[MIX_FLOWS];   /* by that index, the flow */
    struct mix_receiver receivers[MIX_FLOWS];
};

struct mix_net {
    uint64_t seed, now_us;
    struct ncm_rng rng;
    struct ncm_settings settings;
    struct mix_shape shape;
    struct mix_node nodes[MIX_NODES];
    struct mix_link links[MIX_NODES][MIX_NODES];
    struct mix_flow flows[MIX_FLOWS];
    struct ncm_heap in_flight;
    struct mix_packet *reserved;
    uint64_t packets;
    uint8_t noise[2 * NCM_MAX_DATAGRAM];
};

/* Starts the nodes, without a plan. Every link takes 1 ms and loses nothing. */
struct mix_net *mix_net_create(const struct mix_shape *shape, uint64_t rate_bps, uint64_t seed);
void mix_net_destroy(struct mix_net *net);

/* Makes every link like this one. */
void mix_net_set_links(struct mix_net *net, struct mix_link link);

/* Gives a node the sources and sinks that `net->shape` now names. */
void mix_net_configure(struct mix_net *net, unsigned node);
void mix_net_restart(struct mix_net *net, unsigned node);

/* Installs `net->shape` everywhere, aligned and with fresh coefficients, and returns its number. */
uint32_t mix_net_install(struct mix_net *net);
void mix_net_activate(struct mix_net *net, unsigned node, uint32_t plan);

/* Installs, and activates everywhere at once. */
uint32_t mix_net_commit(struct mix_net *net);

/* Sets a node's view of the plan's clock wrong by this much. */
void mix_net_misalign(struct mix_net *net, unsigned node, uint32_t plan, int64_t error_us);

/* Submits one datagram now. */
void mix_net_submit(struct mix_net *net, unsigned flow, size_t length);

/* Has a flow sent for this long, from a random moment in its first period. */
void mix_net_send(struct mix_net *net, unsigned flow, struct mix_sender sender, uint64_t for_us);
void mix_net_run(struct mix_net *net, uint64_t for_us);

struct ncm_mix_status mix_net_status(const struct mix_net *net, unsigned node);

/* Runs until all is quiet, and expects every sink to have had all of its flow, with no drop. */
void mix_net_expect_all(struct mix_net *net);

/* The MiB that the process has allocated. */
double mix_heap_mb(void);

/* Fails the test, with the seed, unless low <= value <= high. */
#define MIX_EXPECT(net, value, low, high)                                                          \
    mix_net_expect(net, #value, (double)(value), (double)(low), (double)(high), __FILE__, __LINE__)
#define MIX_EXPECT_EQUAL(net, value, wanted) MIX_EXPECT(net, value, wanted, wanted)
void mix_net_expect(const struct mix_net *net, const char *what, double value, double low,
                    double high, const char *file, int line);

/* Creates a network without `rate`, and commits its plan. */
struct mix_net *mix_net_start(const struct mix_shape *shape, uint64_t seed);
void mix_net_send_all(struct mix_net *net, struct mix_sender sender, uint64_t for_us);
/* Expects that every datagram has arrived, and destroys the network. */
void mix_net_finish(struct mix_net *net);
