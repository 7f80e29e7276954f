/*
 * The socket of each source. One that listens on a group, or on an address with a zone, is tied to
 * an interface: it has no socket while that is missing, and gets a new one when it is back.
 * A reload first calls sources_prepare(), and then sources_adopt() or sources_abandon().
 */
#pragma once

#include "host.h"
#include "loop_guard.h"
#include "reader.h"

struct sources;

/* `watch` is given each new socket, for the loop to read. */
struct sources *sources_create(struct host *host, const struct ncm_logger *logger,
                               void (*watch)(void *context, struct reader *reader), void *context);
void sources_destroy(struct sources *all);

/* Finds the sources that stay as they are, and returns how many of `config` are left to open. */
unsigned sources_plan(struct sources *all, const struct ncm_node_config *config);

/* After that: a running socket on this port that the plan gives up, or -1. */
int sources_given_up(const struct sources *all, uint16_t port);

/*
 * Opens those beside the running ones. `port` is the links' socket if that is given up, or NULL.
 * `early` is as for endpoint_bind().
 */
bool sources_prepare(struct sources *all, const struct udp *port, bool early,
                     struct ncm_error *error);
void sources_adopt(struct sources *all, const struct ncm_node_config *config);
void sources_abandon(struct sources *all);

/* Follows addresses, interfaces and routes. Call it every second. True if a socket has changed. */
bool sources_tend(struct sources *all);

/* Takes the news of a deleted interface, as host_create() gives it. */
void sources_lose_interface(struct sources *all, unsigned index);

/* Replaces the guard's marks with those of the sources as they now listen. */
void sources_mark(const struct sources *all, struct loop_guard *guard);

/* Adds what the machine knows to the status's sources, and their drops. */
void sources_describe(const struct sources *all, struct ncm_status *status);
