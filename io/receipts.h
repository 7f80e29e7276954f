/*
 * What became of the datagrams that a socket took. While the kernel asks for a host's link-layer
 * address (ARP, or IPv6's ND) it holds them, and after some 3 s with no answer it discards them.
 * Its error queue tells the two ends apart: a datagram that gets as far as the interface's queue
 * gives a timestamp if it asked for one, and one that is discarded gives "host unreachable".
 */
#pragma once

#include "io/udp.h"

struct receipts {
    bool stamped;    /* a datagram has reached the interface's queue */
    int unreachable; /* the errno of the last ICMP error that says so of the host; else 0 */
    unsigned errors; /* ICMP errors of every kind */
};

/*
 * From here on a full queue at the interface fails a send, with ENOBUFS. So does each ICMP error,
 * once, with its own errno: read the receipts then, and send again.
 */
void receipts_enable(const struct udp *udp);

/* Takes all that are waiting. */
struct receipts receipts_read(const struct udp *udp);

/* Whether the kernel still has any of the socket's datagrams, in whatever queue. */
bool receipts_awaited(const struct udp *udp);
