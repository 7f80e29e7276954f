#include "link/repair/window.h"

#include <malloc.h>
#include <stdlib.h>

#define STASH_BYTES ((size_t)20 << 20)
/*
 * A window may hold this many times what is still free. One busy link can use most of the stash,
 * and yet a stalled one cannot starve the others.
 */
#define SHARE 4
#define FIRST_SIZE 64
#define TRIM_BUFFERS 256

static size_t footprint(size_t room)
{
    return sizeof(struct ncm_kept) + NCM_PAYLOAD_AT_DATA + room;
}

void ncm_stash_reset(struct ncm_stash *stash, size_t room)
{
    size_t freed = 0;

    for (; stash->spare; freed++) {
        struct ncm_kept *packet = stash->spare;

        stash->spare = packet->next;
        free(packet);
    }
    stash->room = room;
#ifdef __GLIBC__
    /* Unless asked, glibc keeps the pages below any block that is still in use. */
    if (freed >= TRIM_BUFFERS)
        malloc_trim(0);
#endif
}

bool ncm_window_has_room(const struct ncm_window *window)
{
    return window->used_bytes + SHARE * window->stash->used_bytes < SHARE * STASH_BYTES;
}

struct ncm_kept *ncm_window_take(struct ncm_window *window)
{
    struct ncm_stash *stash = window->stash;
    struct ncm_kept *packet = stash->spare;

    if (!ncm_window_has_room(window))
        return NULL;
    if (packet) {
        stash->spare = packet->next;
    } else {
        packet = ncm_alloc(1, footprint(stash->room));
        packet->room = (uint32_t)stash->room;
    }
    window->used_bytes += footprint(stash->room);
    stash->used_bytes += footprint(stash->room);
    return packet;
}

void ncm_window_give(struct ncm_window *window, struct ncm_kept **packet)
{
    struct ncm_stash *stash = window->stash;
    struct ncm_kept *given = *packet;

    if (!given)
        return;
    *packet = NULL;
    window->used_bytes -= footprint(given->room);
    stash->used_bytes -= footprint(given->room);
    if (given->room == stash->room) {
        given->next = stash->spare;
        stash->spare = given;
    } else {
        free(given);
    }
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
    for (; window->first < sequence; window->first++)
        ncm_window_give(window, &ncm_window_at(window, window->first)->packet);
}

void ncm_window_release(struct ncm_window *window)
{
    ncm_window_advance(window, window->end);
    free(window->entries);
    window->entries = NULL;
    window->size = 0;
}
