/*
 * Recycles buffers, so that a steady stream of packets allocates nothing. The one that came back
 * last goes out first, as the likeliest to be in the cache. All zero is empty.
 */
#pragma once

#include "util/base.h"

struct ncm_pool {
    struct ncm_pool_block *spare;
    size_t used_bytes; /* in the buffers that are out */
    size_t spare_bytes;
    size_t needed_bytes; /* the most that has been out lately */
    size_t untrimmed;    /* buffers freed since the system was last given memory back */
};

/* At least `size` bytes, not 0, of any content. A pool works best when the size seldom changes. */
void *ncm_pool_take(struct ncm_pool *pool, size_t size) __attribute__((returns_nonnull));
void ncm_pool_give(struct ncm_pool *pool, void *buffer);

/* Readies a buffer, or NULL, that will soon be given back. */
void ncm_pool_prefetch(const void *buffer);

/* How a high-water mark sinks in a second: slowly enough to outlast the gaps between key frames. */
static inline size_t ncm_fade(size_t mark)
{
    return mark / 4 * 3;
}

/* Frees the buffers that a past burst left behind. Call it once a second while it is in use. */
void ncm_pool_tidy(struct ncm_pool *pool);

/* Frees all the buffers that are not out. */
void ncm_pool_trim(struct ncm_pool *pool);
