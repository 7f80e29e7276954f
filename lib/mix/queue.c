#include "mix/queue.h"

#include "util/bytes.h"
#include "util/pool.h"

#include <stdlib.h>
#include <string.h>

/* A short queue moves back to the start of its memory after this much. */
#define CYCLE_BYTES ((size_t)4 << 20)
/* A queue fills at most four fifths of its memory, so that it is seldom moved. */
#define MAX_CAPACITY ((size_t)40 << 20)
/* A node's queues grow until together they have this much. Past half of it, memory is short. */
#define SHARED_BYTES ((size_t)256 << 20)
/* What a queue may have whatever the others do. */
#define ASSURED_CAPACITY ((size_t)192 << 10)
#define MARK_GAP_US NCM_MS

struct mark {
    uint64_t datagram; /* the first that it stands for */
    uint64_t at_us;
};

static size_t most_capacity(const struct ncm_queue *queue)
{
    size_t unclaimed = SHARED_BYTES - NCM_MIN(*queue->all_bytes, SHARED_BYTES);

    return NCM_CLAMP(queue->capacity + unclaimed, ASSURED_CAPACITY, MAX_CAPACITY);
}

size_t ncm_queue_limit(const struct ncm_queue *queue)
{
    return most_capacity(queue) / 5 * 4;
}

/* Moves the contents to the start of memory of this size. */
static void move(struct ncm_queue *queue, size_t capacity)
{
    size_t length = ncm_queue_length(queue);
    uint8_t *old = queue->bytes;

    if (capacity != queue->capacity) {
        *queue->all_bytes += capacity - queue->capacity;
        queue->capacity = capacity;
        queue->bytes = ncm_alloc(1, capacity);
    }
    if (length)
        memmove(queue->bytes + NCM_SYMBOL_HEADER, old + queue->head, length);
    if (old != queue->bytes)
        free(old);
    queue->head = NCM_SYMBOL_HEADER;
    queue->tail = NCM_SYMBOL_HEADER + length;
}

static void make_room(struct ncm_queue *queue, size_t size)
{
    size_t wanted = NCM_SYMBOL_HEADER + 2 * (ncm_queue_length(queue) + size);

    if (queue->tail + size <= NCM_MIN(queue->capacity, NCM_MAX(wanted, CYCLE_BYTES)))
        return;
    /* A long queue moves once and for all. Only the pages that it uses become resident. */
    if (wanted > queue->capacity && wanted >= CYCLE_BYTES / 2 &&
        *queue->all_bytes + MAX_CAPACITY <= SHARED_BYTES / 2)
        wanted = MAX_CAPACITY;
    move(queue, NCM_CLAMP(wanted, queue->capacity, most_capacity(queue)));
}

void ncm_queue_shrink(struct ncm_queue *queue)
{
    size_t length = ncm_queue_length(queue);
    size_t wanted = *queue->all_bytes > SHARED_BYTES / 2
                        ? NCM_SYMBOL_HEADER + 2 * length
                        : NCM_MAX(3 * queue->longest, ASSURED_CAPACITY);

    if (queue->capacity > 2 * wanted)
        move(queue, wanted);
    queue->longest = NCM_MAX(length, ncm_fade(queue->longest));
}

static struct mark *marks(const struct ncm_queue *queue)
{
    return (struct mark *)(void *)queue->marks.at;
}

static size_t n_marks(const struct ncm_queue *queue)
{
    return queue->marks.length / sizeof(struct mark);
}

static void note_time(struct ncm_queue *queue, uint64_t now_us)
{
    if (queue->left == queue->taken)
        queue->first_mark = queue->marks.length = 0;
    else if (now_us - marks(queue)[n_marks(queue) - 1].at_us < MARK_GAP_US)
        return;
    if (queue->first_mark > n_marks(queue) / 2) {
        queue->marks.length -= queue->first_mark * sizeof(struct mark);
        memmove(marks(queue), marks(queue) + queue->first_mark, queue->marks.length);
        queue->first_mark = 0;
    }
    ncm_bytes_append(&queue->marks, &(struct mark){queue->taken, now_us}, sizeof(struct mark));
}

void ncm_queue_add(struct ncm_queue *queue, const uint8_t *datagram, size_t length, uint64_t now_us)
{
    note_time(queue, now_us);
    make_room(queue, NCM_DATAGRAM_HEADER + length);
    ncm_put16(queue->bytes + queue->tail, (uint16_t)length);
    if (length)
        memcpy(queue->bytes + queue->tail + NCM_DATAGRAM_HEADER, datagram, length);
    queue->tail += NCM_DATAGRAM_HEADER + length;
    queue->longest = NCM_MAX(queue->longest, ncm_queue_length(queue));
    queue->taken++;
}

void ncm_queue_advance(struct ncm_queue *queue, size_t length, unsigned begun, size_t continued)
{
    queue->head += length;
    queue->left += begun;
    queue->continued = continued;
    if (queue->head == queue->tail)
        queue->head = queue->tail = NCM_SYMBOL_HEADER;
}

uint64_t ncm_queue_oldest_us(struct ncm_queue *queue)
{
    if (queue->left == queue->taken)
        return NCM_NEVER;
    while (queue->first_mark + 1 < n_marks(queue) &&
           marks(queue)[queue->first_mark + 1].datagram <= queue->left)
        queue->first_mark++;
    return marks(queue)[queue->first_mark].at_us;
}

size_t ncm_queue_oldest_size(const struct ncm_queue *queue)
{
    return NCM_DATAGRAM_HEADER + (size_t)ncm_get16(queue->bytes + queue->head + queue->continued);
}

void ncm_queue_drop_oldest(struct ncm_queue *queue)
{
    uint8_t *head = queue->bytes + queue->head;
    size_t size = ncm_queue_oldest_size(queue);

    memmove(head + size, head, queue->continued);
    ncm_queue_advance(queue, size, 1, queue->continued);
}

void ncm_queue_free(struct ncm_queue *queue)
{
    free(queue->bytes);
    free(queue->marks.at);
    *queue->all_bytes -= queue->capacity;
    *queue = (struct ncm_queue){
        .all_bytes = queue->all_bytes, .taken = queue->taken, .left = queue->taken};
}
