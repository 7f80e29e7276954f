/* Reads and writes the IP packets of a TUN_PACKETS device, in bundles where it can. */
#pragma once

#include "util/base.h"

struct tun_queue;

struct tun_losses {
    uint64_t malformed, unwritten;
};

/* The descriptor stays the caller's. Lost packets are added to `losses`. Offload starts off. */
struct tun_queue *tun_queue_create(int fd, struct tun_losses *losses);
void tun_queue_destroy(struct tun_queue *queue);

/* Whether to trade bundles with the kernel, if it can. */
void tun_queue_offload(struct tun_queue *queue, bool wanted);

/* Takes one packet or bundle from the kernel, in place of the last. False if none waits. */
bool tun_queue_read(struct tun_queue *queue);

/* Its next packet, which holds until the next call; or NULL. */
const uint8_t *tun_queue_next(struct tun_queue *queue, size_t *length);

/* The packet may wait for tun_queue_flush(). */
void tun_queue_write(struct tun_queue *queue, const uint8_t *packet, size_t length);
void tun_queue_flush(struct tun_queue *queue);
