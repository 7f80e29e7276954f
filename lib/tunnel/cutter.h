/* Makes a bundle into the packets that it stands for, in place. */
#pragma once

#include "tunnel/bundle.h"

#define NCM_MAX_BUNDLE_HEADERS 512

/* All zero, it has no packets. */
struct ncm_cutter {
    struct ncm_bundle bundle;
    size_t at; /* the first byte that no packet has had */
    size_t tcp_at, headers_length;
    uint16_t pseudo_sum; /* for a length of 0 */
    uint8_t headers[NCM_MAX_BUNDLE_HEADERS];
};

/* The bundle's bytes are overwritten as it is cut. False if it is malformed: it has no packets. */
bool ncm_cutter_start(struct ncm_cutter *cutter, const struct ncm_bundle *bundle);

/* The next packet, with its checksums, which holds until the next call; or NULL. */
const uint8_t *ncm_cutter_next(struct ncm_cutter *cutter, size_t *length);
