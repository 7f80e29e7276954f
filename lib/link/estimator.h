/* Measures a link's round trip and loss from the neighbour's reports. All zero is a fresh gauge. */
#pragma once

#include "link/session/session.h"

struct ncm_gauge {
    uint64_t rtt_us, spread_us; /* smoothed as in RFC 6298; 0 until measured */
    uint64_t least_rtt_us;      /* the round trip without queues */
    double loss;                /* the share of our packets that the neighbour misses */
    uint64_t highest;           /* the highest of our packet numbers that it has had */

    uint64_t lately_least_us;
    unsigned samples; /* that went into that */
    bool stamped;
    uint32_t stamp_offset; /* its last stamp less our clock at the time */
    uint32_t received;
    uint64_t counted_us;
    double recent_sent, recent_lost;
};

/* Fills in the gauge's fields of a report, and its flag. */
void ncm_gauge_write(const struct ncm_gauge *gauge, const struct ncm_session *session,
                     uint8_t *report, uint64_t now_us);

/* Takes the newest report. Returns whether the neighbour has heard from us since the last. */
bool ncm_gauge_read(struct ncm_gauge *gauge, const struct ncm_session *session,
                    const uint8_t *report, uint64_t now_us);

/* The time after which a prompt reply is overdue. */
uint64_t ncm_gauge_overdue_us(const struct ncm_gauge *gauge);

/* Whether there is enough loss to spend anything against it. */
bool ncm_gauge_lossy(const struct ncm_gauge *gauge);
