#include "link/gate/lanes.h"

void ncm_lanes_add(struct ncm_lanes *lanes, unsigned number, struct ncm_kept *packet)
{
    struct ncm_lane *lane = &lanes->lanes[number];

    packet->next = NULL;
    *(lane->first ? &lane->last->next : &lane->first) = packet;
    lane->last = packet;
    lane->bytes += packet->length;
    lanes->bytes += packet->length;
    lanes->packets++;
    lanes->waiting |= UINT32_C(1) << number;
}

unsigned ncm_lanes_next(struct ncm_lanes *lanes, uint64_t now_us)
{
    unsigned next = NCM_MAX_LANES;

    for (uint32_t left = lanes->waiting; left;) {
        unsigned number = ncm_lanes_pick(&left);
        struct ncm_lane *lane = &lanes->lanes[number];

        if (ncm_pacer_open(&lane->quota, now_us) &&
            (next == NCM_MAX_LANES || lane->turn < lanes->lanes[next].turn))
            next = number;
    }
    return next;
}

struct ncm_kept *ncm_lanes_take(struct ncm_lanes *lanes, unsigned number)
{
    struct ncm_lane *lane = &lanes->lanes[number];
    struct ncm_kept *packet = lane->first;

    lane->first = packet->next;
    lane->bytes -= packet->length;
    lanes->bytes -= packet->length;
    lanes->packets--;
    if (lane->first)
        ncm_prefetch(lane->first, sizeof *packet + packet->length);
    else
        lanes->waiting &= ~(UINT32_C(1) << number);
    return packet;
}

void ncm_lanes_charge(struct ncm_lanes *lanes, unsigned number, size_t length)
{
    struct ncm_lane *lane = &lanes->lanes[number];

    /* A lane earns nothing by having been idle. Short packets pay for their headers too. */
    lanes->turn = NCM_MAX(lanes->turn, lane->turn);
    lane->turn = lanes->turn + length + NCM_IP_UDP_OVERHEAD + NCM_SEALED_OVERHEAD;
    lane->served += length;
    if (lane->quota.rate != 0)
        ncm_pacer_charge(&lane->quota, length);
}

uint64_t ncm_lanes_due(const struct ncm_lanes *lanes)
{
    uint64_t due_us = NCM_NEVER;

    for (uint32_t left = lanes->waiting; left;) {
        uint64_t at_us = ncm_pacer_due(&lanes->lanes[ncm_lanes_pick(&left)].quota);

        due_us = NCM_MIN(due_us, at_us);
    }
    return due_us;
}
