/*
 * Recycles buffers, so that a steady stream of packets allocates nothing. The one that came back
 * last goes out first, as the likeliest to be in the cache. All zero is empty.
 */
#pragma once

#include "util/base.h"

struct ncm_pool {
    struct ncm_pool_block *spare;
    size_t used_bytes; /* in the buffers that are out */
};

/* At least `size` bytes, of any content. A pool works best when the size seldom changes. */
void *ncm_pool_take(struct ncm_pool *pool, size_t size) __attribute__((returns_nonnull));
void ncm_pool_give(struct ncm_pool *pool, void *buffer);

/* Frees the buffers that are not out. */
void ncm_pool_trim(struct ncm_pool *pool);
