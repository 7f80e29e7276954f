/*
 * The way out of one sink, and the count of what really left by it.
 *
 * Datagrams that wait for ARP, or in a slow interface's queue, stay charged to their socket, and a
 * full socket refuses those for every destination. So each outlet has a socket of its own. Those
 * that deliver to loopback, where nothing waits, share one until they find it full: their datagrams
 * then leave in one system call, and cost no open files.
 *
 * A datagram is pending from when the kernel takes it until its receipts say that it has left or
 * has been discarded. One datagram a second asks for a receipt, and stands for the others.
 */
#pragma once

#include "io/outbox.h"

/* What the outlets of a node share. */
struct outlets {
    struct outbox *outbox;
    struct udp shared;
    struct ncm_logger logger;
    bool offload;
    unsigned dscp;
    unsigned n_sources, n_sockets; /* that have open files: the node's sources, and outlets */
    uint64_t refused, unanswered;  /* datagrams of all outlets */
};

struct outlet {
    struct outbox_client client; /* its counts are of what is pending */
    struct outlets *all;
    struct udp own; /* its `fd` is -1 if it has none */
    struct udp_way way;
    uint64_t datagrams, bytes; /* that have left */
    uint64_t dropped;
    bool stamped;     /* a receipt has come since the last settling */
    uint64_t gone_us; /* since when the kernel has had none of the pending datagrams; else 0 */

    enum ncm_sink_state state;
    int failure; /* the errno behind the state */
    uint64_t lasts_until_us;
    bool sent_since; /* something has left since the failure */
};

bool outlets_open(struct outlets *all, const struct ncm_logger *logger, struct ncm_error *error);
void outlets_close(struct outlets *all);

/* Takes the settings. Then call outlet_configure() for each. */
void outlets_configure(struct outlets *all, const struct ncm_node_config *config);

void outlet_init(struct outlet *outlet, struct outlets *all);
void outlet_configure(struct outlet *outlet);
void outlet_close(struct outlet *outlet);

/* Gives it a socket for `way`, unless it has one. After a failure it has none. */
bool outlet_aim(struct outlet *outlet, const struct udp_way *way, struct ncm_error *error);

/* Queues a copy in the outbox. It must have a socket. */
void outlet_send(struct outlet *outlet, const uint8_t *datagram, size_t length);

/* Counts what is known of the pending datagrams, and brings the state up to date. */
void outlet_settle(struct outlet *outlet);

/* The state as a sentence; empty if all is well. */
void outlet_explain(const struct outlet *outlet, struct ncm_error *detail);
