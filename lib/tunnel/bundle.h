/*
 * A bundle is several TCP segments of one connection, as one long packet with one set of headers.
 * A host handles it at the cost of one packet. Only packets as a cable would carry them enter a
 * tunnel, so bundles are cut at one end (TSO) and joined anew at the other (GRO).
 */
#pragma once

#include "util/base.h"

/* IPv6's header, and all that its length can tell. */
#define NCM_MAX_BUNDLE (40 + UINT16_MAX)

/* A packet, and what has been left undone to it. */
struct ncm_bundle {
    uint8_t *bytes;
    size_t length;
    size_t segment; /* the payload of each segment but the last; 0: it is one packet */
    /* If `checksum_at` is not 0, the checksum there holds the pseudo-header's sum alone, and lacks
     * that of the bytes from `summed_from` on. */
    size_t checksum_at, summed_from;
};
