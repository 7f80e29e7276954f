#include "mix/ticks.h"

#define MIN_TICK_US (10 * NCM_MS)
#define MAX_TICK_US (250 * NCM_MS)

/*
 * What a paced unit's slots hold, over `rate`. The spare pays for the datagrams' lengths and lets
 * a backlog drain; with the headers of full packets an edge stays within 1.15 times `rate`.
 */
#define PACE 1.055

/* A clock that is ahead loses one part in this many, which is less than the spare in PACE. */
#define SLEW 32

/* What all the layers add to a symbol's data on the wire, and so what it costs besides. */
#define HEADERS 100

/* Keeps slot numbers far from overflow. */
#define CLOCK_MASK ((UINT64_C(1) << 48) - 1)

void ncm_ticks_init(struct ncm_ticks *ticks, const struct ncm_code *code, size_t room)
{
    uint64_t rate_bps = code->rate_bps, latency_us = code->latency_us;
    /*
     * Where two sources' counts in a tick differ, the surplus goes unmixed, which favours long
     * ticks. A paced edge must mix unequal flows too, so there a mixer's hold must span a tick.
     * A spare should carry no more than its fastest flow, so there a hold spans half of one.
     */
    uint64_t tick_us =
        rate_bps ? latency_us / 3 : (ncm_flows_any(code->spared) ? 1 : 2) * latency_us;

    tick_us = NCM_MIN(NCM_MAX(tick_us, MIN_TICK_US), MAX_TICK_US);
    *ticks = (struct ncm_ticks){
        .tick_us = tick_us, .slots = NCM_UNPACED_SLOTS, .parts = 1, .paced = rate_bps != 0};
    if (ticks->paced) {
        double slot_us = 8.0 * (double)(room * NCM_SECOND) / (PACE * (double)rate_bps);

        ticks->slots = (uint64_t)NCM_MIN(NCM_MAX((double)tick_us / slot_us, 1), NCM_UNPACED_SLOTS);
        ticks->tick_us = (uint64_t)NCM_MAX((double)ticks->slots * slot_us, 1);
        /* At a low rate a short datagram should not wait for all of a full symbol's time. */
        while (ticks->tick_us / ticks->slots > tick_us)
            ticks->slots = ticks->parts *= 2;
    }
}

uint64_t ncm_ticks_slots_for(const struct ncm_ticks *ticks, size_t length, size_t room)
{
    return ticks->parts == 1 ? 1 : ((length + HEADERS) * ticks->parts - 1) / (room + HEADERS) + 1;
}

static uint64_t into_tick_us(const struct ncm_ticks *ticks)
{
    return (ticks->aligned_us & CLOCK_MASK) % ticks->tick_us;
}

struct ncm_moment ncm_ticks_read(struct ncm_ticks *ticks, uint64_t now_us)
{
    uint64_t target_us = now_us + ticks->offset_us;
    uint64_t slow_us =
        ticks->aligned_us + (now_us - now_us / SLEW) - (ticks->local_us - ticks->local_us / SLEW);

    ticks->aligned_us = ticks->started && (int64_t)(slow_us - target_us) > 0 ? slow_us : target_us;
    ticks->local_us = now_us;
    ticks->started = true;

    uint64_t tick = (ticks->aligned_us & CLOCK_MASK) / ticks->tick_us;

    if (tick < ticks->tick)
        ticks->wrapped_ticks += ticks->tick - tick + 1;
    ticks->tick = tick;

    uint64_t first = (tick + ticks->wrapped_ticks) * ticks->slots;

    return (struct ncm_moment){first, first + into_tick_us(ticks) * ticks->slots / ticks->tick_us};
}

uint64_t ncm_ticks_next_us(const struct ncm_ticks *ticks)
{
    uint64_t into_us = into_tick_us(ticks);
    uint64_t index = into_us * ticks->slots / ticks->tick_us + 1;

    return ticks->local_us + (index * ticks->tick_us + ticks->slots - 1) / ticks->slots - into_us;
}
