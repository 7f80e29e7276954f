/* This host's interfaces and routes, as sources, sinks and addresses with a zone follow them. */
#pragma once

#include <uv.h>

#include "io/interface.h"

struct host;

/*
 * `deleted` is told the index of each interface that is deleted, or 0 if any may have been. The
 * next may have the same name and index, but no group has been joined on it.
 */
struct host *host_create(uv_loop_t *loop, void (*deleted)(void *context, unsigned index),
                         void *context);
void host_destroy(struct host *host);

/* Forgets what it knows of interfaces. Between two calls it asks the kernel once for each. */
void host_refresh(struct host *host);

/* An interface by its name or number. The answer holds until the next call. */
const struct interface_state *host_interface(struct host *host, const char *name);

/* The one that the route to `remote` names; NULL if there is no route, or no way to ask. */
const struct interface_state *host_interface_to(struct host *host,
                                                const struct ncm_endpoint *remote);
