/* Scenarios on narrow links: what was put on them, what came out, and how late. */
#pragma once

#include "support/rig.h"

#define MBIT UINT64_C(1000000)

/* Flow a over one link, and also flow b over another. */
#define RIG_LINK "[flow a] source=s [terminal t] demands=a [link s t]"
#define RIG_PAIR RIG_BRIEF RIG_LINK
#define RIG_TWO_PAIRS RIG_PAIR "[flow b] source=u [terminal w] demands=b [link u w]"

/* A link, the same both ways. */
struct rig_path {
    uint64_t rate_bps;
    unsigned rtt_ms, queue_ms;
    double loss;
    unsigned mtu, burst_bytes, mark_ms, jitter_ms;
};

/* Keeps the counters, and what is queued. */
void rig_shape(struct rig *rig, const char *from, const char *to, struct rig_path path);

/* Creates a rig whose links are all like this one, starts it, and awaits rest. */
struct rig *rig_shaped(uint64_t seed, const char *conf, const char *text, struct rig_path path);

/* Datagrams of 1,200 bytes. */
struct rig_sender rig_stream(uint64_t rate_bps);

/* Since rig_measure() began. `sends` and `delivers` are IP bytes and the user's, for the link's. */
struct rig_figures {
    double sends, delivers;
    unsigned median_ms;
};

/* Runs for a time, and measures flow a from s to t, against a link of this rate. */
struct rig_figures rig_measure(struct rig *rig, uint64_t rate_bps, uint64_t for_us);

/* Clears every receiver's bytes and delays. */
void rig_clear_receivers(struct rig *rig);

/* What a terminal has received of a flow, as a share of a rate over a time. */
double rig_share(struct rig *rig, const char *terminal, const char *flow, uint64_t rate_bps,
                 uint64_t for_us);
unsigned rig_median_ms(struct rig *rig, const char *terminal, const char *flow);
double rig_lost_share(struct rig *rig, const char *terminal, const char *flow);

/* What a node says of its link to a neighbour. It holds as long as rig_status(). */
const struct ncm_link_status *rig_link(const struct rig *rig, const char *node,
                                       const char *neighbor);

#define RIG_WITHIN(rig, value, low, high)                                                          \
    rig_expect_within(rig, (double)(value), low, high, #value, __FILE__, __LINE__)
void rig_expect_within(const struct rig *rig, double value, double low, double high,
                       const char *what, const char *file, int line);
