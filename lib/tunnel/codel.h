/*
 * CoDel (RFC 8289) for one connection's queue. A queue that has been over the target for an
 * interval costs a packet, and then more at shrinking gaps until it is short again. TCP slows down
 * at the first. A sender that does not is cut to the interval. All zero is an empty queue.
 */
#pragma once

#include "util/base.h"

struct ncm_codel {
    uint64_t long_since_us; /* 0: the queue is short */
    uint64_t next_us;       /* when the next signal is due, or the last one was */
    unsigned signals;       /* sets their rate */
    unsigned first_signals; /* what that was when this run of them began */
    bool signalling;
};

enum ncm_codel_verdict {
    NCM_CODEL_PASS,
    NCM_CODEL_SIGNAL, /* by a mark, or else by a drop */
    NCM_CODEL_DROP,
};

/* The round trip that it allows for, in a network with this `latency`. */
uint64_t ncm_codel_interval_us(uint64_t latency_us);

/* Judges a packet as it leaves. Give 0 for a wait that should not count. */
enum ncm_codel_verdict ncm_codel_judge(struct ncm_codel *codel, uint64_t waited_us,
                                       uint64_t interval_us, uint64_t now_us);
