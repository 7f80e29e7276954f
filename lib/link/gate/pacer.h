/*
 * Spreads packets out in time. It lets a short train go, and then closes until that is paid for, so
 * a fast link wakes once a train and not once a packet. All zero is open, with no limit.
 */
#pragma once

#include <math.h>

#include "util/base.h"

/* How far ahead of its rate a train may run. */
#define NCM_TRAIN_US NCM_MS
/* How much of a pause, or of a late wake-up, is made up for. Small buffers hold both together. */
#define NCM_CATCH_UP_US (2 * NCM_MS)

struct ncm_pacer {
    double rate;               /* bytes a second; 0: no limit */
    double train_bytes;        /* the least that a train may be */
    uint64_t more_catch_up_us; /* where the buffer that follows is known to be deep */
    double credit;
    uint64_t credited_us;
    bool closed;
};

static inline void ncm_pacer_advance(struct ncm_pacer *pacer, uint64_t now_us)
{
    double earned = pacer->rate * ncm_seconds(now_us - pacer->credited_us);
    double most = pacer->rate * ncm_seconds(NCM_CATCH_UP_US + pacer->more_catch_up_us);

    pacer->credit = pacer->rate > 0 ? NCM_MIN(pacer->credit + earned, most) : 0;
    pacer->credited_us = now_us;
    pacer->closed &= pacer->credit < 0;
}

static inline void ncm_pacer_set(struct ncm_pacer *pacer, double rate, uint64_t now_us)
{
    ncm_pacer_advance(pacer, now_us);
    pacer->rate = rate;
}

static inline bool ncm_pacer_open(struct ncm_pacer *pacer, uint64_t now_us)
{
    if (now_us != pacer->credited_us || pacer->rate == 0)
        ncm_pacer_advance(pacer, now_us);
    return !pacer->closed;
}

static inline void ncm_pacer_charge(struct ncm_pacer *pacer, uint64_t bytes)
{
    double train = NCM_MAX(pacer->rate * ncm_seconds(NCM_TRAIN_US), pacer->train_bytes);

    pacer->credit -= (double)bytes;
    pacer->closed = pacer->rate != 0 && pacer->credit < -train;
}

/* When a pacer that is closed will open. */
static inline uint64_t ncm_pacer_due(const struct ncm_pacer *pacer)
{
    return pacer->credited_us + 1 + (uint64_t)(-pacer->credit * NCM_SECOND / pacer->rate);
}
