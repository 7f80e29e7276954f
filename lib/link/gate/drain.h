/*
 * Finds a queue that stands, as CoDel does, and follows the drain that answers it. To send at half
 * the link's rate for twice the queue's length empties a queue that is all ours. So a drain is also
 * a test: what is left belongs to others. All zero has seen no queue.
 */
#pragma once

#include "link/gate/allowance.h"

struct ncm_drain {
    struct ncm_span standing; /* since the queue has been over its target, and so the link busy */
    uint64_t standing_us;

    uint64_t from_us, until_us; /* the time at half the rate */
    uint64_t queue_us;          /* the longest that was seen */
    bool emptied;
};

enum ncm_drain_verdict {
    NCM_DRAIN_UNDECIDED,
    NCM_DRAIN_MEASURED, /* `standing` has grown, and gives a better rate */
    NCM_DRAIN_EMPTIED,
    NCM_DRAIN_FAILED,
};

/* On a slow link one packet's own time looks like a queue, so all of these allow for it. */
bool ncm_drain_is_empty(uint64_t queue_us, uint64_t packet_us);

/* Takes an acknowledgement and its queueing delay. True if the queue stands. */
bool ncm_drain_watch(struct ncm_drain *drain, const struct ncm_span *ack, uint64_t queue_us,
                     uint64_t packet_us, uint64_t now_us);

/* Forgets a queue that has been answered in some other way. */
void ncm_drain_forget(struct ncm_drain *drain);

void ncm_drain_start(struct ncm_drain *drain, uint64_t queue_us, uint64_t now_us);

/* Takes the meter's acknowledgement during a drain. */
enum ncm_drain_verdict ncm_drain_follow(struct ncm_drain *drain, const struct ncm_meter *meter,
                                        uint64_t queue_us, uint64_t packet_us, uint64_t now_us);
