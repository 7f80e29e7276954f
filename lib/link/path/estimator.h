/*
 * Estimates a link's round-trip time, as RFC 6298 does, its loss, and its queueing delay, from the
 * neighbour's feedback. All zero has measured nothing.
 *
 * The queueing delay is one way, as in LEDBAT (RFC 6817): how much longer the newest packet took
 * than the quickest of late. The offset between the two clocks cancels out, and a queue on the way
 * back does not count.
 */
#pragma once

#include "link/path/flight.h"

struct ncm_estimator {
    uint64_t rtt_us, rttvar_us; /* smoothed as in RFC 6298; 0 until measured */
    uint64_t min_rtt_us;        /* the round trip without queues */
    double loss;                /* the share of our packets that the neighbour misses */
    double likely_loss;         /* the same over a long time, and never 0 for lack of packets */
    uint64_t queue_us;          /* of the newest packet */
    uint64_t mean_queue_us;
    uint64_t highest;  /* the highest of our packet numbers that the neighbour has had */
    uint64_t heard_us; /* when that last rose */

    uint64_t recent_min_us;
    unsigned samples; /* that went into that */
    bool stamped;
    uint32_t stamp_offset; /* its last stamp less our clock at the time */
    uint64_t counted_us;
    double recent_sent, recent_lost, long_sent, long_lost;
    uint32_t quickest_us[2]; /* arrival less departure, in this period and the last */
    uint64_t period_ends_us;
};

/* Fills in the timestamps of a feedback packet, and their flag. */
void ncm_estimator_write(const struct ncm_estimator *estimator, uint8_t *feedback, uint64_t now_us);

/* Takes the timestamps of the newest feedback, when `unseen` of our packets are in flight. */
void ncm_estimator_read(struct ncm_estimator *estimator, const uint8_t *feedback, uint64_t unseen,
                        uint64_t now_us);
void ncm_estimator_take(struct ncm_estimator *estimator, const struct ncm_ack *ack,
                        uint64_t now_us);

/* The time after which a prompt reply is overdue. */
uint64_t ncm_estimator_rto_us(const struct ncm_estimator *estimator);

/* Whether there is enough loss to spend anything against it. */
static inline bool ncm_lossy(double loss)
{
    return loss > 0.001;
}
