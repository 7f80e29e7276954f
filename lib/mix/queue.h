/*
 * A source's datagrams, each behind its length, as they will stand in symbols. The queue is not a
 * ring, and has space in front of its head, so that a symbol's header can be written there and the
 * symbol sent from where it lies. All zero but for `all_bytes` is empty.
 */
#pragma once

#include "mix/packet.h"

struct ncm_queue {
    size_t *all_bytes; /* the sum of `capacity` over the node's queues, which share a bound */
    uint8_t *bytes;
    size_t head, tail, capacity;
    size_t longest;       /* its greatest length lately */
    size_t continued;     /* bytes at the head whose datagram began in an earlier symbol */
    uint64_t taken, left; /* datagrams that entered, and that began to leave or were dropped */

    struct ncm_bytes marks; /* when they entered, one time for those that came close together */
    size_t first_mark;
};

static inline size_t ncm_queue_length(const struct ncm_queue *queue)
{
    return queue->tail - queue->head;
}

/*
 * The most that it may hold now, which depends on the memory that the others have. There is always
 * room for the rest of one datagram and all of another.
 */
size_t ncm_queue_limit(const struct ncm_queue *queue);

/* It must fit within ncm_queue_limit(). */
void ncm_queue_add(struct ncm_queue *queue, const uint8_t *datagram, size_t length,
                   uint64_t now_us);

/* Takes bytes off the head, in which `begun` datagrams begin. */
void ncm_queue_advance(struct ncm_queue *queue, size_t length, unsigned begun, size_t continued);

/* When the oldest datagram that has not begun to leave came; NCM_NEVER if there is none. */
uint64_t ncm_queue_oldest_us(struct ncm_queue *queue);

/* The bytes that it takes, with its length. */
size_t ncm_queue_oldest_size(const struct ncm_queue *queue);

/* Drops that datagram. The rest of one that has begun stays. */
void ncm_queue_drop_oldest(struct ncm_queue *queue);

/*
 * Gives back the memory that a past backlog left behind, and more if the node's queues are short of
 * it. Call it once a second.
 */
void ncm_queue_shrink(struct ncm_queue *queue);

/* Frees the memory of a queue that is empty, or no longer needed. */
void ncm_queue_free(struct ncm_queue *queue);
