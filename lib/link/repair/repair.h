/*
 * Loss repair is a systematic sliding-window random linear code, like RFC 8681's, with feedback.
 * The sender keeps each packet until the receiver calls it settled: it has come, or an equation
 * that will yield it has. These are the numbers that the two ends must agree on.
 */
#pragma once

#include "link/path/estimator.h"
#include "link/repair/window.h"
#include "util/rng.h"

/* Feedback counts the room in a socket in this many packets, and offers at least this much. */
#define NCM_ROOM_UNIT 16
#define NCM_LEAST_ROOM 256

/* The next coefficient, never 0, of a repair packet whose packet number seeded `rng`. */
static inline uint8_t ncm_repair_coefficient(struct ncm_rng *rng)
{
    return (uint8_t)(1 + ncm_rng_next(rng) % 255);
}

/*
 * How long a missing packet is worth repairing. A sink may start to wait well after it was sent,
 * and after the last packet before a pause it does not wait at all, so there is always time to ask
 * twice.
 */
static inline uint64_t ncm_repair_lifetime_us(const struct ncm_estimator *estimator,
                                              const struct ncm_settings *settings)
{
    return NCM_MAX(2 * settings->latency_us, 20 * NCM_MS) + 2 * estimator->rtt_us;
}

/* How long a receiver that misses nothing may put off its feedback. */
static inline uint64_t ncm_repair_feedback_delay_us(const struct ncm_settings *settings)
{
    return NCM_MIN(settings->latency_us / 12, NCM_FEEDBACK_US);
}

/*
 * The gap between feedback packets that ask for something, either of which may be lost. It grows
 * with the time for which nothing has moved.
 */
static inline uint64_t ncm_repair_retry_us(const struct ncm_estimator *estimator, uint64_t still_us)
{
    uint64_t gap_us = NCM_MAX(estimator->min_rtt_us / 8, still_us / 4);

    return NCM_MAX(gap_us, NCM_MS);
}
