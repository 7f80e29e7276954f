/*
 * Tells a burst from an overload, by a source's queue. A burst passes whole, however it delays what
 * follows. A queue that has been long for a second, and is not shrinking, is an overload: it is
 * then kept short, by dropping the oldest, until the flow has had room for a while. All zero is
 * neither.
 */
#pragma once

#include "model/lane.h"

struct ncm_overload {
    bool active;
    uint64_t short_us;   /* when the queue was last short, or a link was still starting */
    uint64_t limited_us; /* when the source last had to wait; NCM_NEVER: it does now */
    uint64_t looked_us;  /* when the queue's length was last noted */
    size_t bytes;
};

/* The longest that a datagram waits in a short queue. */
uint64_t ncm_overload_short_us(uint64_t latency_us);

/*
 * Call it whenever the source has sent what it could, with what stopped it, and the queue's length
 * and age. Returns when to call again at the latest.
 */
uint64_t ncm_overload_watch(struct ncm_overload *overload, enum ncm_limit limit, size_t bytes,
                            uint64_t age_us, uint64_t latency_us, uint64_t now_us);
