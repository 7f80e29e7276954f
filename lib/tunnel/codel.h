/*
 * CoDel (RFC 8289) for one connection's queue. A queue that has been over the target for an
 * interval costs a packet, and then more until it is short again. They come at shrinking gaps only
 * while the queue does not shrink, and a sender that heeds none is cut to the interval. All zero is
 * an empty queue.
 */
#pragma once

#include "util/base.h"

struct ncm_codel {
    uint64_t next_us;   /* when the next signal is due; 0: the queue is short */
    uint64_t waited_us; /* by the packet that bore the last signal; 0: none has */
    unsigned unheeded;  /* signals in a row after which the queue did not shrink */
};

enum ncm_codel_verdict {
    NCM_CODEL_PASS,
    NCM_CODEL_SIGNAL, /* by a mark, or else by a drop */
    NCM_CODEL_DROP,
};

/* Judges a packet as it leaves, on a path with this round trip. 0 is one that is not known. */
enum ncm_codel_verdict ncm_codel_judge(struct ncm_codel *codel, uint64_t waited_us, uint64_t rtt_us,
                                       uint64_t now_us);
