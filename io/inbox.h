/* Reads datagrams a batch at a time, and splits those that GRO has joined. */
#pragma once

#include "io/udp.h"

struct inbox;

struct inbox_datagram {
    const struct ncm_route *route;
    uint8_t *bytes;
    size_t length;
};

/* One inbox serves any number of sockets. Free it with free(). */
struct inbox *inbox_create(void);

/* Replaces the batch, in one system call that never blocks. True if more may be waiting. */
bool inbox_read(struct inbox *inbox, struct udp *udp);

/* When that was. */
uint64_t inbox_read_us(const struct inbox *inbox);

/* Gives the pages that large batches have touched back to the kernel. Not while splitting one. */
void inbox_trim(struct inbox *inbox);

/* The batch's next datagram, which holds until the next call; false after the last. */
bool inbox_next(struct inbox *inbox, struct inbox_datagram *datagram);
