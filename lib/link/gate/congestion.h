/*
 * Congestion control: how fast a link may send, and how much may be in flight. Rates are in IP
 * bytes a second, and cover all that the link sends. docs/internals/congestion.md has the reasons.
 *
 * The signal is queueing delay, since loss may be the link's nature. Loss counts only as far as it
 * is above the background. This file decides which signal moves the allowance to which phase.
 */
#pragma once

#include "link/gate/drain.h"
#include "link/gate/losses.h"

struct ncm_congestion {
    const struct ncm_estimator *estimator;
    struct ncm_allowance allowed;
    struct ncm_allowance unchecked; /* before the cut that is being checked */
    struct ncm_meter meter;
    struct ncm_drain drain;
    struct ncm_losses losses;

    double
        capacity; /* what the link carried when it was last full, or the most that it has since */
    bool filled;  /* it has been full */
    uint64_t acked_us, audited_us;
    unsigned calm_rounds; /* in a row, without a queue or a cut */

    double alone; /* the highest recent capacity at which a drain emptied the queue */
    uint64_t alone_until_us;
    unsigned failed_drains; /* in a row */
    double undrained;       /* our window before the first of those */
    bool newcomer;          /* that one ended the start */
};

void ncm_congestion_start(struct ncm_congestion *congestion, const struct ncm_estimator *estimator);

/*
 * Takes an acknowledgement, after the estimator. `held`: packets have waited for the rate or the
 * window since the last. `in_flight` is in bytes, before this acknowledgement.
 */
void ncm_congestion_take(struct ncm_congestion *congestion, const struct ncm_ack *ack, bool held,
                         uint64_t in_flight, uint64_t now_us);

/* What the link is expected to send over a round trip, if it has enough to send. */
double ncm_congestion_rate(const struct ncm_congestion *congestion, uint64_t now_us);

/* For the pacer. The rate holds until the next acknowledgement, or `drain.until_us`. */
double ncm_congestion_pace(const struct ncm_congestion *congestion, uint64_t now_us);
double ncm_congestion_train_bytes(const struct ncm_congestion *congestion);

uint64_t ncm_congestion_window(const struct ncm_congestion *congestion);

/* The rate to keep up while no feedback comes: what a link with room was sending. Else 0. */
double ncm_congestion_blind_rate(const struct ncm_congestion *congestion);

/* Whether others keep the queue full, even if that is just now being tested again. */
static inline bool ncm_congestion_competes(const struct ncm_congestion *congestion)
{
    return congestion->failed_drains > 1;
}
