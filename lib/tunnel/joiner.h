/*
 * Joins TCP segments into bundles. Cutting a bundle gives back the very packets that went into it,
 * and each connection keeps its order. The host does not check a bundle's checksums, so only
 * segments with good ones are joined.
 */
#pragma once

#include "tunnel/bundle.h"

struct ncm_joiner;

/* Takes a bundle of `count` packets, and leaves it unchanged. */
typedef void ncm_joiner_output(void *context, const struct ncm_bundle *bundle, unsigned count);

/* For free(). */
struct ncm_joiner *ncm_joiner_create(ncm_joiner_output *output, void *context);

/* A packet that cannot be joined goes to the output at once. Others wait for a flush at most. */
void ncm_joiner_add(struct ncm_joiner *joiner, const uint8_t *packet, size_t length);
void ncm_joiner_flush(struct ncm_joiner *joiner);
