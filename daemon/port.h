/*
 * The socket at the node's port. A `listen` with a zone, such as [fe80::1%v0]:7400, follows that
 * interface. While it is missing the socket is bound on loopback, where nothing reaches it.
 */
#pragma once

#include "host.h"
#include "reader.h"

/* NULL on failure. `replaced` and `early` are as for endpoint_bind(). */
struct reader *port_open(struct host *host, const struct ncm_address *listen, int replaced,
                         bool early, struct ncm_error *error);

/*
 * A socket to put in place of `running`, if the interface has another index now; else NULL.
 * `problem` says why the port is of no use, or is left empty.
 */
struct reader *port_follow(struct host *host, const struct ncm_address *listen,
                           const struct reader *running, struct ncm_error *problem);
