/* What the links need of the machine below them, and hand to the node above. */
#pragma once

#include "model/address.h"
#include "model/lane.h"

#define NCM_MAX_CONTROL_SIZE (2048 * 1024)

struct ncm_cipher_library;

struct ncm_wire {
    void *context;
    /* Room for one datagram of at most `length` bytes, built in place. Never NULL. */
    uint8_t *(*reserve)(void *context, const struct ncm_route *route, size_t length);
    /* Queues the datagram last reserved, at its final length. */
    void (*commit)(void *context, size_t length);
    /* Bytes fit for keys. */
    void (*random)(void *context, void *bytes, size_t length);
    /* That seals and opens packets, and has been started; NULL: libsodium. */
    const struct ncm_cipher_library *cipher_library;
};

/*
 * Called from ncm_links_receive(), ncm_links_run() and ncm_links_set_public_key() only. A hook may
 * send on any link; it may not add or remove one. `up` and `down` alternate. A restarted neighbour
 * gives `down`, then `up`, and when one end sees a link go down so does the other: control messages
 * between one `up` and the next `down` are a prefix of what was sent since the matching `up` at the
 * far end.
 */
struct ncm_link_hooks {
    void *context;
    void (*up)(void *context, unsigned link, uint64_t now_us);
    void (*down)(void *context, unsigned link, uint64_t now_us);
    void (*control)(void *context, unsigned link, const uint8_t *message, size_t length,
                    uint64_t now_us);
    void (*payload)(void *context, unsigned link, const uint8_t *packet, size_t length,
                    uint64_t now_us);
    /* Packets that waited have left, so ncm_links_limit() may have lifted. */
    void (*drained)(void *context);
    /* The incoming lanes whose payload goes on to an outgoing one. */
    struct ncm_feeders (*feeders)(void *context, unsigned link, unsigned lane,
                                  const struct ncm_backlog *backlog);
};
