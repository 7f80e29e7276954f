/*
 * Where each sink's datagrams go. A sink is held back, and drops what it is given, while its name
 * has not resolved, its interface is not usable, or it would feed its own source. Otherwise it
 * sends through its outlet.
 */
#pragma once

#include "host.h"
#include "loop_guard.h"
#include "resolver.h"

struct sinks;

/* NULL on failure. What it is given must outlive it. */
struct sinks *sinks_create(struct host *host, const struct resolver *resolver,
                           const struct loop_guard *guard, const struct ncm_logger *logger,
                           struct ncm_error *error);
void sinks_destroy(struct sinks *all);

/* Follows the resolver's configuration. The sink of a flow keeps its counts, and its socket. */
void sinks_configure(struct sinks *all, const struct ncm_node_config *config);

/* How many open files the sinks hold. */
unsigned sinks_sockets(const struct sinks *all);

void sinks_deliver(struct sinks *all, unsigned sink, const uint8_t *datagram, size_t length);
void sinks_flush(struct sinks *all);

/*
 * Follows interfaces, and logs what has gone wrong. Call it every second. Other daemons' sources
 * come and go, so it also checks the next few sinks for a loop, or all if `sources_moved`.
 */
void sinks_tend(struct sinks *all, bool sources_moved);

/* Puts what has really left in place of what the node handed over. */
void sinks_count(const struct sinks *all, struct ncm_status *status);

/* That, with all else that the machine knows of the status's sinks, and their drops. */
void sinks_describe(struct sinks *all, struct ncm_status *status);
