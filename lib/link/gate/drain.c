#include "link/gate/drain.h"

/* A queue stands if it lasts this long, and for so many packets that their rate can be told. */
#define STANDING_US (20 * NCM_MS)
#define STANDING_PACKETS 4

bool ncm_drain_is_empty(uint64_t queue_us, uint64_t packet_us)
{
    return queue_us < NCM_EMPTY_US + packet_us;
}

void ncm_drain_forget(struct ncm_drain *drain)
{
    drain->standing = (struct ncm_span){0};
}

bool ncm_drain_watch(struct ncm_drain *drain, const struct ncm_span *ack, uint64_t queue_us,
                     uint64_t packet_us, uint64_t now_us)
{
    if (queue_us <= NCM_TARGET_US + 2 * packet_us) {
        ncm_drain_forget(drain);
    } else if (drain->standing.acks == 0) {
        /* The link is known to be busy only from this packet on. */
        drain->standing.acks = 1;
        drain->standing_us = now_us;
    } else {
        ncm_span_add(&drain->standing, ack);
    }
    return drain->standing.packets >= STANDING_PACKETS &&
           now_us - drain->standing_us >= STANDING_US;
}

void ncm_drain_start(struct ncm_drain *drain, uint64_t queue_us, uint64_t now_us)
{
    drain->from_us = now_us;
    drain->until_us = now_us + 2 * queue_us;
    drain->queue_us = queue_us;
    drain->emptied = false;
}

/* Packets that left before the drain began show the queue at its longest, and the link full. */
static enum ncm_drain_verdict follow_earlier(struct ncm_drain *drain, const struct ncm_span *ack,
                                             uint64_t queue_us, uint64_t packet_us, uint64_t now_us)
{
    if (queue_us > drain->queue_us) {
        drain->until_us = NCM_MAX(drain->until_us, now_us) + 2 * (queue_us - drain->queue_us);
        drain->queue_us = queue_us;
    }
    if (drain->standing.acks == 0 || ncm_drain_is_empty(queue_us, packet_us))
        return NCM_DRAIN_UNDECIDED;
    ncm_span_add(&drain->standing, ack);
    return NCM_DRAIN_MEASURED;
}

enum ncm_drain_verdict ncm_drain_follow(struct ncm_drain *drain, const struct ncm_meter *meter,
                                        uint64_t queue_us, uint64_t packet_us, uint64_t now_us)
{
    if (meter->to_us < drain->from_us)
        return follow_earlier(drain, &meter->ack, queue_us, packet_us, now_us);
    /* A rate that is small beside others' makes `packet_us` long, which must not excuse them. */
    drain->emptied |=
        queue_us < NCM_EMPTY_US || (queue_us < drain->queue_us / 2 &&
                                    ncm_drain_is_empty(queue_us, packet_us + drain->queue_us / 6));
    if (drain->emptied ? now_us < drain->until_us : meter->to_us <= drain->until_us + STANDING_US)
        return NCM_DRAIN_UNDECIDED;
    ncm_drain_forget(drain);
    return drain->emptied ? NCM_DRAIN_EMPTIED : NCM_DRAIN_FAILED;
}
