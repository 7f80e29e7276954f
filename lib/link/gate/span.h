/* Consecutive acknowledgements, added up. Rates are in bytes a second, and 0 for an empty span. */
#pragma once

#include <math.h>

#include "util/base.h"

/* The size of a packet, wherever congestion control counts in packets. */
#define NCM_PACKET 1500.0

struct ncm_span {
    double packets, lost;
    double bytes, arrived_bytes;      /* none, for an acknowledgement across a pause */
    uint64_t sending_us, arriving_us; /* how long those took to leave, and to arrive */
    unsigned acks, held; /* the acknowledgements, and those that found packets waiting for them */
};

static inline void ncm_span_add(struct ncm_span *span, const struct ncm_span *more)
{
    span->packets += more->packets;
    span->lost += more->lost;
    span->bytes += more->bytes;
    span->arrived_bytes += more->arrived_bytes;
    span->sending_us += more->sending_us;
    span->arriving_us += more->arriving_us;
    span->acks += more->acks;
    span->held += more->held;
}

static inline double ncm_span_loss(const struct ncm_span *span)
{
    return span->lost / fmax(span->packets, 1);
}

/* Whether congestion control, and not the flows, set the rate. */
static inline bool ncm_span_limited(const struct ncm_span *span)
{
    return 2 * span->held > span->acks;
}

/* Packets can bunch on the way, so the slower of the two ends gives the time. */
static inline double ncm_span_seconds(const struct ncm_span *span)
{
    return ncm_seconds(NCM_MAX(NCM_MAX(span->sending_us, span->arriving_us), 1));
}

static inline double ncm_span_sent_rate(const struct ncm_span *span)
{
    return span->bytes / ncm_span_seconds(span);
}

static inline double ncm_span_arrived_rate(const struct ncm_span *span)
{
    return fmin(span->arrived_bytes, span->bytes) / ncm_span_seconds(span);
}
