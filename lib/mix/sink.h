/*
 * Puts a flow's symbols back in order, and its datagrams back together. Symbols behind a gap wait
 * in a reorder buffer for `latency`, or twice that if the sink is protected; in a tunnel, a round
 * trip more. A datagram is handed over whole, once and in order, or never.
 */
#pragma once

#include "mix/common.h"
#include "mix/timer.h"
#include "util/table.h"

/* What all of a node's sinks share. All zero is empty. */
struct ncm_sinks {
    struct ncm_pool pool;   /* of early symbols */
    struct ncm_heap timers; /* of the sinks that wait at a gap */
};

struct ncm_sink {
    struct ncm_mix_common *common;
    struct ncm_sinks *all;
    char flow[NCM_NAME_SIZE];
    unsigned index; /* in the configuration */
    struct ncm_sink_counters status;
    bool protect;
    uint64_t rtt_us; /* of its tunnel, if any: TCP would take that long to make up for a loss */
    bool local;      /* the flow's source is on this node, and bypasses the plans */

    uint64_t stream;
    uint64_t plan_order;         /* of the newest plan that a symbol came by; 0: none yet */
    uint64_t older_plans;        /* how many were installed before the sink was there */
    uint64_t next;               /* the symbol that is waited for */
    uint64_t skipped_to;         /* the first symbol after the last gap */
    struct ncm_table reorder;    /* the reorder buffer: symbols that came early, by arrival */
    struct ncm_heap by_sequence; /* the same symbols */
    uint64_t grace_us;           /* no gap is skipped before this; 0: none was granted */
    struct ncm_timer timer;

    bool counting;      /* whether missing datagrams were owed to this sink */
    uint32_t accounted; /* datagrams of the stream that were delivered or counted lost */
    size_t have, need;  /* bytes of a datagram that spans symbols: in `partial`, and to come */
    uint8_t *partial;
};

/* `plans` is how many have been installed so far. */
struct ncm_sink *ncm_sink_create(struct ncm_mix_common *common, struct ncm_sinks *all,
                                 const char *flow, uint64_t plans);
void ncm_sink_destroy(struct ncm_sink *sink);

/* Takes a decoded symbol, no longer than the plan's body_max. */
void ncm_sink_take(struct ncm_sink *sink, const struct ncm_plan_params *plan, uint64_t stream,
                   const uint8_t *body, size_t length, uint64_t now_us);

/* Hands over one whole datagram. */
void ncm_sink_deliver(struct ncm_sink *sink, const uint8_t *datagram, size_t length);

/* Frees the buffers that hold nothing. */
void ncm_sink_tidy(struct ncm_sink *sink);

/* Skips the gaps that have been waited for long enough, and returns when the next one has. */
uint64_t ncm_sinks_run(struct ncm_sinks *all, uint64_t now_us);
