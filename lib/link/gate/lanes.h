/*
 * The packets that wait to leave on a link: a queue for each lane, and the lane that has sent least
 * goes next (start-time fair queueing). So a light flow passes a heavy one, as in RFC 8290. Nothing
 * is dropped here. A queue that grows slows what feeds it: see pressure.h. All zero is empty.
 */
#pragma once

#include "link/gate/pacer.h"
#include "link/repair/window.h"

struct ncm_lane {
    struct ncm_kept *first, *last;
    uint64_t bytes;  /* that wait */
    uint64_t served; /* bytes, ever */
    uint64_t turn;   /* the lowest goes next */

    struct ncm_pacer quota; /* the rate at which the neighbour can pass the lane on */
    bool starting;          /* that rate is still rising */
};

struct ncm_lanes {
    struct ncm_lane lanes[NCM_MAX_LANES];
    uint32_t waiting; /* a bit for each lane that has a packet */
    uint64_t packets, bytes;
    uint64_t turn; /* of the last packet to leave */
};

/* Takes the lowest lane out of a set that has one. */
static inline unsigned ncm_lanes_pick(uint32_t *set)
{
    unsigned lane = (unsigned)__builtin_ctz(*set);

    *set &= *set - 1;
    return lane;
}

void ncm_lanes_add(struct ncm_lanes *lanes, unsigned lane, struct ncm_kept *packet);

/* The lane whose turn it is, among those within their quotas; or NCM_MAX_LANES. */
unsigned ncm_lanes_next(struct ncm_lanes *lanes, uint64_t now_us);

/* Takes the oldest packet of a lane that has one. */
struct ncm_kept *ncm_lanes_take(struct ncm_lanes *lanes, unsigned lane);

/* Counts a packet as sent, whether or not it has waited. */
void ncm_lanes_charge(struct ncm_lanes *lanes, unsigned lane, size_t length);

/* When the first of the waiting lanes, all of which are over their quotas, may send again. */
uint64_t ncm_lanes_due(const struct ncm_lanes *lanes);
