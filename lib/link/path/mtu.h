/*
 * Path MTU discovery by probes, as in RFC 8899, so that it needs no ICMP. Sizes are those of IP
 * packets. `size` is always one that has lately been seen to pass, or the least that ncmix
 * supports.
 *
 * A search tries the likeliest size first and then bisects. Between searches, one probe now and
 * then asks whether a byte more would pass. A path that has shrunk shows as long packets that are
 * lost while shorter ones arrive: the size then falls at once, and a search wins back what it can.
 */
#pragma once

#include "link/path/estimator.h"

struct ncm_mtu {
    unsigned size;
    unsigned settled; /* what the last search found; 0: none has ended */

    unsigned ceiling;
    unsigned too_long; /* the least size that has failed in this search */
    unsigned trying;   /* 0: no search is under way */
    unsigned tries;    /* that are left for it */
    uint8_t serial;    /* of the probes of that size */
    uint8_t heard;     /* the serial that feedback last gave */
    uint64_t number;   /* of the packet that is the probe in flight; 0: none is */
    uint64_t due_us;   /* of the next probe, or of the next request for feedback on one */

    unsigned n_suspects; /* lost packets, of which none as long has arrived since */
    size_t shortest_suspect;
};

/* Starts a search, unless the ceiling is the one that it has. All zero has none. */
void ncm_mtu_set_ceiling(struct ncm_mtu *mtu, unsigned ceiling);

/* Takes an acknowledgement, and the serial of the last probe that arrived. */
void ncm_mtu_take(struct ncm_mtu *mtu, const struct ncm_estimator *estimator,
                  const struct ncm_ack *ack, uint8_t serial, uint64_t now_us);

/*
 * Call it at `due_us`. Returns the size of a probe to send as packet `number`, with `serial`; or 0,
 * to ask for feedback.
 */
unsigned ncm_mtu_run(struct ncm_mtu *mtu, const struct ncm_estimator *estimator, uint64_t number,
                     uint64_t now_us);
