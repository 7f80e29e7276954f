/*
 * The way out of each link. One that has a name, an `interface` or a `bind` address sends through a
 * socket of its own, at the node's port. That ties it to its uplink, and gives it a send buffer
 * that no stalled neighbour can fill. The other links share the port's socket. The kernel may hand
 * any link's datagrams to any of these sockets, so all are read alike.
 *
 * While a link's interface or address is not usable, its datagrams are dropped, and no other's are.
 */
#pragma once

#include "io/outbox.h"
#include "node/node.h"
#include "reader.h"

struct egress;

/* What a link's socket is made like, and who reads it. */
struct egress_host {
    const struct udp *port;
    bool offload, ecn;
    unsigned dscp;
    const struct ncm_logger *logger;
    void (*watch)(void *context, struct reader *reader);
    void *context;
};

/* All zero but for `shared` is none. */
struct egresses {
    struct outbox *shared;                 /* of the port's socket */
    struct egress *by_link[NCM_MAX_LINKS]; /* by the node's numbers; NULL: it shares */
    struct reader *readers[NCM_MAX_LINKS]; /* those of their sockets that are open */
    unsigned n_readers;
    struct outbox *reserved; /* NULL: the datagram is being built in `scrap` */
    uint8_t scrap[NCM_MAX_MTU];
    /* Of datagrams with no way out, and of sockets that have been closed. */
    uint64_t dropped[OUTBOX_DROPS], kernel_drops;
};

/* Follows the node's links and the host's interfaces. */
void egress_refresh(struct egresses *all, const struct ncm_node *node,
                    const struct egress_host *host);

/* Closes every socket. The next refresh opens them again, beside the port's socket as it then is.
 */
void egress_close_all(struct egresses *all);

/* As in struct ncm_wire. */
uint8_t *egress_reserve(struct egresses *all, const struct ncm_route *route, size_t length);
void egress_commit(struct egresses *all, size_t length);
void egress_flush(struct egresses *all);

/* Why a link has no way out; NULL if it has one. */
const struct ncm_error *egress_problem(const struct egresses *all, const struct ncm_link_id *link);

/* Over all links. */
uint64_t egress_dropped(const struct egresses *all, enum outbox_drop drop);
/* At all sockets but the port's. */
uint64_t egress_kernel_drops(const struct egresses *all);
