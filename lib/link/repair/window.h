/* The payload packets that loss repair keeps, and the memory that all links share for them. */
#pragma once

#include "link/format.h"
#include "util/pool.h"

/* The most sequence numbers that a window spans. */
#define NCM_WINDOW_SPAN 16384
/* The most packets that one repair packet combines. */
#define NCM_REPAIR_SPAN 256

/* Repair combines a packet's length with its data, so the two lie side by side. */
#define NCM_LENGTH_SIZE (NCM_REPAIR_AT_DATA - NCM_REPAIR_AT_LENGTH)

struct ncm_kept {
    struct ncm_kept *next; /* among those that wait to be sent */
    uint32_t room, length; /* of the data */
    uint8_t body[];        /* the data is at NCM_PAYLOAD_AT_DATA, after its length */
};

static inline uint8_t *ncm_kept_coded(struct ncm_kept *packet)
{
    return packet->body + NCM_PAYLOAD_AT_DATA - NCM_LENGTH_SIZE;
}

/* The buffers of all of a node's windows. */
struct ncm_buffers {
    struct ncm_pool pool;
    size_t room; /* of each new one */
};

struct ncm_equation;

struct ncm_window_entry {
    struct ncm_kept *packet;
    uint64_t time_us; /* when it was sent, or first known to have been */
    union {
        uint64_t number;               /* sender: of the packet that last carried or repaired it */
        struct ncm_equation *equation; /* receiver: the one that starts at this missing packet */
    };
    bool repaired; /* sender: it has been sent again */
    bool done;     /* receiver: handed up, or given up */
};

/* A ring of the entries from `first` up to `end`. It is allocated, and grows, by need. */
struct ncm_window {
    struct ncm_buffers *buffers;
    struct ncm_window_entry *entries;
    uint64_t size, first, end;
    size_t used_bytes;
};

static inline struct ncm_window_entry *ncm_window_at(const struct ncm_window *window,
                                                     uint64_t sequence)
{
    return &window->entries[sequence & (window->size - 1)];
}

/* Adds an entry at the end. Other entries may move. */
struct ncm_window_entry *ncm_window_push(struct ncm_window *window, uint64_t now_us);

/* Drops the entries before `sequence`, and their packets. */
void ncm_window_advance(struct ncm_window *window, uint64_t sequence);

/* Drops all entries, and frees the ring. */
void ncm_window_release(struct ncm_window *window);

/* Whether this window may have another buffer. */
bool ncm_window_has_room(const struct ncm_window *window);

/* Whether the node needs what is left of its buffers for the packets that are on their way to it.
 */
bool ncm_buffers_are_short(const struct ncm_buffers *buffers);

/* A buffer, or NULL if there is no room. */
struct ncm_kept *ncm_window_take(struct ncm_window *window);

/* Gives back a buffer, if there is one, and clears the pointer. */
void ncm_window_give(struct ncm_window *window, struct ncm_kept **packet);
