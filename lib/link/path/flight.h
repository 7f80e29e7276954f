/*
 * Acknowledgement. The receiver counts what arrives, and its feedback gives the totals and the
 * highest packet number. The sender has logged each packet, so it learns from any feedback, however
 * many before it were lost, how much is still in flight, how much was lost, and how long the newest
 * packet took. Bytes are IP's.
 */
#pragma once

#include "link/format.h"

/* The receiver's half. All zero: nothing has come. */
struct ncm_arrivals {
    uint64_t highest, highest_us;
    uint32_t packets, bytes;
    size_t longest; /* since our last feedback */
    uint8_t marks;
    uint8_t serial; /* of that feedback */
};

/* `bytes` is 0 for a packet whose loss would say nothing of the link. */
void ncm_arrivals_note(struct ncm_arrivals *arrivals, uint64_t number, size_t bytes, bool marked,
                       uint64_t now_us);
void ncm_arrivals_write(struct ncm_arrivals *arrivals, uint8_t *feedback);

/* What one feedback packet tells of the packets after the last acknowledged, up to `highest`. */
struct ncm_ack {
    uint64_t highest;
    uint64_t packets, bytes;
    uint64_t arrived_packets, arrived_bytes; /* may include some that were overtaken earlier */
    uint64_t lost;                           /* more than reordering has ever explained */
    bool marked;                             /* by ECN */

    uint64_t pause_us;    /* the longest between two of the packets, or before the first */
    uint64_t sent_us;     /* of packet `highest`, on our clock */
    uint32_t arrived_us;  /* and on the neighbour's */
    uint64_t late_us;     /* how long after `sent_us` our host may have held it up */
    uint64_t train_bytes; /* in it and in those that left just before it */

    size_t longest;         /* that arrived */
    unsigned n_longer;      /* packets longer than that, all of which were lost */
    size_t shortest_longer; /* of those */
};

/* The sender's half. All zero: nothing has been sent. */
struct ncm_flight {
    struct ncm_flight_entry *entries; /* a ring, by packet number, of those after `forgotten` */
    uint64_t size, forgotten, sent;
    uint64_t bytes;     /* in flight */
    struct ncm_ack ack; /* being gathered */

    uint32_t arrived_packets, arrived_bytes; /* the totals last heard */
    uint8_t marks, serial;
    int64_t missing, most_missing;
};

/* Logs a packet. `bytes` is as for ncm_arrivals_note(). */
void ncm_flight_add(struct ncm_flight *flight, uint64_t number, size_t bytes, uint64_t now_us);

/* As ncm_links_note_stall(). */
void ncm_flight_note_stall(struct ncm_flight *flight, uint64_t from_us, uint64_t now_us);

/* Takes the newest feedback. False if it acknowledges nothing new. */
bool ncm_flight_read(struct ncm_flight *flight, const uint8_t *feedback, struct ncm_ack *ack,
                     uint64_t now_us);

/* How long ago the oldest packet in flight left; 0 if there is none. */
uint64_t ncm_flight_age_us(const struct ncm_flight *flight, uint64_t now_us);

/* Gives back the memory that a load needed. */
void ncm_flight_trim(struct ncm_flight *flight);
void ncm_flight_clear(struct ncm_flight *flight);
