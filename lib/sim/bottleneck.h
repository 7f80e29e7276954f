/*
 * The narrowest point of a test link, in one direction: a silent MTU, then a rate behind a
 * drop-tail queue. The simulator and `ncmix wire` share it. It holds no packet: it says when each
 * would leave.
 */
#pragma once

#include "util/base.h"

/* All zero passes everything at once. The settings may change at any time. Bytes are IP's. */
struct ncm_bottleneck {
    uint64_t rate_bps;    /* 0: no limit */
    uint64_t queue_us;    /* a packet that would wait longer for its turn is dropped */
    uint64_t burst_bytes; /* not 0: a policer, with a token bucket this deep and no queue */
    uint64_t mark_us;     /* not 0: a packet that waits longer gets an ECN mark */
    unsigned mtu;         /* not 0: a longer packet is dropped */

    uint64_t offered_bytes, passed_bytes;
    uint64_t too_long, overflowed; /* packets */

    uint64_t busy_until_ns;
};

struct ncm_passage {
    uint64_t leaves_us; /* NCM_NEVER: it is dropped */
    bool marked;
};

struct ncm_passage ncm_bottleneck_pass(struct ncm_bottleneck *bottleneck, size_t bytes,
                                       uint64_t now_us);
