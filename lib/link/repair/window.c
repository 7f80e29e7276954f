#include "link/repair/window.h"

#include <stdlib.h>

#define ALL_BYTES ((size_t)20 << 20)
/*
 * A window may hold this many times what is still free. One busy link can use most of the buffers,
 * and yet a stalled one cannot starve the others.
 */
#define SHARE 4
#define FIRST_SIZE 64
/* Old packets are out of the cache, so this many are fetched at once. */
#define AHEAD 8

static size_t footprint(size_t room)
{
    return sizeof(struct ncm_kept) + NCM_PAYLOAD_AT_DATA + room;
}

bool ncm_window_has_room(const struct ncm_window *window)
{
    return window->used_bytes + SHARE * window->buffers->pool.used_bytes < SHARE * ALL_BYTES;
}

bool ncm_buffers_are_short(const struct ncm_buffers *buffers)
{
    return buffers->pool.used_bytes > ALL_BYTES / 3 * 2;
}

struct ncm_kept *ncm_window_take(struct ncm_window *window)
{
    struct ncm_buffers *buffers = window->buffers;
    struct ncm_kept *packet;

    if (!ncm_window_has_room(window))
        return NULL;
    packet = ncm_pool_take(&buffers->pool, footprint(buffers->room));
    packet->room = (uint32_t)buffers->room;
    window->used_bytes += footprint(buffers->room);
    return packet;
}

void ncm_window_give(struct ncm_window *window, struct ncm_kept **packet)
{
    if (!*packet)
        return;
    window->used_bytes -= footprint((*packet)->room);
    ncm_pool_give(&window->buffers->pool, *packet);
    *packet = NULL;
}

static void grow(struct ncm_window *window)
{
    uint64_t size = window->size ? 2 * window->size : FIRST_SIZE;
    struct ncm_window_entry *entries = ncm_alloc(size, sizeof *entries);

    for (uint64_t sequence = window->first; sequence < window->end; sequence++)
        entries[sequence & (size - 1)] = *ncm_window_at(window, sequence);
    free(window->entries);
    window->entries = entries;
    window->size = size;
}

struct ncm_window_entry *ncm_window_push(struct ncm_window *window, uint64_t now_us)
{
    if (window->end - window->first == window->size)
        grow(window);
    struct ncm_window_entry *entry = ncm_window_at(window, window->end++);

    *entry = (struct ncm_window_entry){.time_us = now_us};
    return entry;
}

void ncm_window_advance(struct ncm_window *window, uint64_t sequence)
{
    for (; window->first < sequence; window->first++) {
        if (window->first + AHEAD < sequence)
            ncm_pool_prefetch(ncm_window_at(window, window->first + AHEAD)->packet);
        ncm_window_give(window, &ncm_window_at(window, window->first)->packet);
    }
}

void ncm_window_release(struct ncm_window *window)
{
    ncm_window_advance(window, window->end);
    free(window->entries);
    window->entries = NULL;
    window->size = 0;
}
