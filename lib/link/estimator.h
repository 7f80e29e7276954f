/*
 * Estimates a link's round-trip time, as RFC 6298 does, and its loss, from the neighbour's
 * feedback. All zero has measured nothing.
 */
#pragma once

#include "link/session/session.h"

struct ncm_estimator {
    uint64_t rtt_us, rttvar_us; /* smoothed as in RFC 6298; 0 until measured */
    uint64_t min_rtt_us;        /* the round trip without queues */
    double loss;                /* the share of our packets that the neighbour misses */
    uint64_t highest;           /* the highest of our packet numbers that it has had */

    uint64_t recent_min_us;
    unsigned samples; /* that went into that */
    bool stamped;
    uint32_t stamp_offset; /* its last stamp less our clock at the time */
    uint32_t received;
    uint64_t counted_us;
    double recent_sent, recent_lost;
};

/* Fills in the estimator's fields of a feedback packet, and its flag. */
void ncm_estimator_write(const struct ncm_estimator *estimator, const struct ncm_session *session,
                         uint8_t *feedback, uint64_t now_us);

/* Takes the newest feedback. Returns whether the neighbour has heard from us since the last. */
bool ncm_estimator_read(struct ncm_estimator *estimator, const struct ncm_session *session,
                        const uint8_t *feedback, uint64_t now_us);

/* The time after which a prompt reply is overdue. */
uint64_t ncm_estimator_rto_us(const struct ncm_estimator *estimator);

/* Whether there is enough loss to spend anything against it. */
bool ncm_estimator_lossy(const struct ncm_estimator *estimator);
