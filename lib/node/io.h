/* What a node needs of the machine that runs it. */
#pragma once

#include "link/hooks.h"
#include "util/log.h"

struct ncm_share;

struct ncm_node_io {
    struct ncm_wire wire;
    struct ncm_logger logger;
    void *context;
    /* The datagram holds for the call only. */
    void (*deliver)(void *context, unsigned sink, const uint8_t *datagram, size_t length);
    /* An IP packet that has come through a tunnel, likewise. Only a node with one needs it. */
    void (*deliver_packet)(void *context, const uint8_t *packet, size_t length);
    /* Shows the node's share of each plan just before it moves to it. May be NULL. */
    void (*activated)(void *context, const struct ncm_share *share);
};
