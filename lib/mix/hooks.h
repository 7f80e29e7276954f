/* How the data plane reaches its links and sinks, and what it counts. */
#pragma once

#include "model/lane.h"
#include "model/limits.h"

struct ncm_source_counters;

struct ncm_mix_hooks {
    void *context;
    /* As ncm_links_limit(), ncm_links_reserve() and ncm_links_commit(). */
    enum ncm_limit (*limit)(void *context, unsigned link, unsigned lane, uint64_t now_us);
    uint8_t *(*reserve)(void *context, unsigned link, size_t length, uint64_t now_us);
    void (*commit)(void *context, unsigned link, unsigned lane, size_t length, uint64_t now_us);
    /* `sink` indexes the sinks of the configuration. The datagram holds for the call only. */
    void (*deliver)(void *context, unsigned sink, const uint8_t *datagram, size_t length);
    /* A source has begun to drop datagrams. May be NULL. */
    void (*overloaded)(void *context, const char *flow, const struct ncm_source_counters *counters,
                       uint64_t now_us);
};

enum ncm_mix_drop {
    NCM_MIX_DROP_NO_PLAN,  /* a datagram of a flow that no plan carries */
    NCM_MIX_DROP_OVERLOAD, /* a datagram of a flow that offers more than gets through */
    NCM_MIX_DROP_BAD_PACKET,
    NCM_MIX_DROP_UNKNOWN_PLAN,
    NCM_MIX_DROP_UNDECODABLE,
    NCM_MIX_DROP_LATE,
    NCM_MIX_DROP_SHED, /* a packet on a slow path of protected flows, which have others */
    NCM_MIX_DROPS,
};

/* Names in snake_case, for status and metrics. */
static const char *const ncm_mix_drop_names[NCM_MIX_DROPS] = {
    "no_plan", "overload", "bad_packet", "unknown_plan", "undecodable", "late", "shed"};

struct ncm_source_counters {
    uint64_t datagrams, bytes; /* taken in, even if then dropped */
    uint64_t dropped;
    uint64_t marked; /* of a tunnel: given ECN's congestion mark, in place of a drop */
    uint64_t queued_bytes;
    enum ncm_limit limit; /* what keeps its queue long, or has it drop */
    unsigned limit_link;  /* where, unless that is `rate` */
};

struct ncm_sink_counters {
    uint64_t datagrams, bytes; /* handed over */
    uint64_t lost;             /* datagrams skipped */
};

struct ncm_mix_status {
    struct ncm_source_counters sources[NCM_MAX_FLOWS]; /* in the order of the configuration */
    struct ncm_sink_counters sinks[NCM_MAX_FLOWS];
    uint64_t mixed_packets; /* sent with two or more flows in them */
    uint64_t plain_packets;
    uint64_t drops[NCM_MIX_DROPS];
};
