/* A UDP socket. libuv's own has no GSO, GRO or PKTINFO. inbox.h reads it and outbox.h writes it. */
#pragma once

#include "io/endpoint.h"
#include "status/status.h"
#include "util/log.h"

/* Some 30 ms at a gigabit: enough to ride out being descheduled. The kernel doubles it. */
#define UDP_BUFFER_BYTES (4 * 1024 * 1024)

/* What an inbox remembers of a socket. */
struct udp_reading {
    unsigned batch;      /* how many messages to ask for next; 0: as many as it holds */
    uint64_t last_us;    /* of the last read */
    uint64_t unseen_us;  /* all that came before this has been read */
    size_t behind_bytes; /* taken since a read last left none waiting */
};

struct udp {
    struct udp_reading reading;
    int fd;
    int family;
    struct ncm_endpoint local;
    bool gro;
    uint8_t traffic_class; /* as udp_mark() last set it */
    size_t gso_max;        /* the longest datagram that may be sent with GSO; 0: none */
};

/* Binds a socket with large buffers and no offload. */
bool udp_open(struct udp *udp, const struct ncm_address *address, struct ncm_error *error);

/*
 * The same for an IPv6 address on the interface of this index, which need not have it yet.
 * `replaced` is as for endpoint_bind().
 */
bool udp_open_in_zone(struct udp *udp, const struct ncm_endpoint *local, unsigned interface,
                      int replaced, struct ncm_error *error);

/* The same at the port of `first`, as endpoint_bind_beside() does. */
bool udp_open_beside(struct udp *udp, const struct udp *first, const struct ncm_endpoint *local,
                     unsigned interface, struct ncm_error *error);

/* The same on a port of the kernel's choice, for sending to any address. It receives nothing. */
bool udp_open_sender(struct udp *udp, struct ncm_error *error);

/* Takes over a bound socket, and gives it large buffers. */
void udp_adopt(struct udp *udp, int fd);

/* How a sender's datagrams reach one destination. Zero leaves a choice to the kernel. */
struct udp_way {
    struct ncm_endpoint remote;
    unsigned interface; /* its index */
    unsigned ttl;
    bool unheard_here; /* a group's members on this host get no copy */
};

/* For a new sender, once. */
void udp_steer(const struct udp *udp, const struct udp_way *way);

/*
 * Sizes the receive buffer of one of `count` like sockets. A few get the largest, and many share a
 * bound, since the kernel's memory for UDP is the whole host's.
 */
void udp_share_buffers(const struct udp *udp, unsigned count);

/* Turns GSO and GRO on where the kernel has them, or off. */
void udp_offload(struct udp *udp, bool wanted);

/*
 * Forbids fragments, and ignores what the kernel has heard of a path's MTU, which it would remember
 * for ten minutes. Asks for the address that each datagram reached, and for its ECN bits.
 */
void udp_serve_links(const struct udp *udp);

/* Sets the DSCP of what it sends, and whether routers may mark that, not drop it (RFC 3168). */
void udp_mark(struct udp *udp, unsigned dscp, bool ecn);

/* All but `listen`. */
struct ncm_socket_status udp_status(const struct udp *udp);
