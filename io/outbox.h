/*
 * Gathers datagrams that are built in place, and sends them in one system call. They are grouped
 * by route, in order within each, so that GSO applies however they were interleaved. A datagram
 * that the kernel refuses is counted and dropped: nothing is kept for later.
 */
#pragma once

#include "io/udp.h"

enum outbox_drop {
    OUTBOX_DROP_BLOCKED,
    OUTBOX_DROP_NO_BUFFER,
    OUTBOX_DROP_FORBIDDEN,
    OUTBOX_DROP_TOO_BIG,
    OUTBOX_DROP_UNREACHABLE,
    OUTBOX_DROPS,
};

/* A name in snake_case, for status and metrics. */
const char *outbox_drop_name(enum outbox_drop drop);

struct outbox;

/* `udp` must outlive it, and may change while it is empty. Free it with free(). */
struct outbox *outbox_create(struct udp *udp, const struct ncm_logger *logger);

/* As in struct ncm_wire. Reserving sends what is queued if there is no room left. */
uint8_t *outbox_reserve(struct outbox *outbox, const struct ncm_route *route, size_t length);
void outbox_commit(struct outbox *outbox, size_t length);

/* Queues a copy. */
void outbox_add(struct outbox *outbox, const struct ncm_route *route, const void *datagram,
                size_t length);

/* One who sends through a socket of its choice, and keeps its own counts in place of the outbox. */
struct outbox_client {
    struct udp *udp;  /* may change in may_retry(), to another of its family */
    bool wants_stamp; /* of its next datagram, as receipts.h has it; cleared once that is taken */
    uint64_t datagrams, bytes; /* what the kernel takes is added to these */
    /* After a message has failed `tries` times. */
    bool (*may_retry)(struct outbox_client *client, int failure, unsigned tries);
    void (*refused)(struct outbox_client *client, unsigned count, int failure);
};

/* Queues a copy. The client must stay, with its socket, until the outbox has been flushed. */
void outbox_add_for(struct outbox *outbox, struct outbox_client *client,
                    const struct ncm_route *route, const void *datagram, size_t length);

void outbox_flush(struct outbox *outbox);

uint64_t outbox_dropped(const struct outbox *outbox, enum outbox_drop drop);
uint64_t outbox_dropped_in_all(const struct outbox *outbox);
