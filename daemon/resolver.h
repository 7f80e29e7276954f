/*
 * Keeps the addresses of neighbours and sinks resolved, without ever blocking. A name is tried
 * until it resolves. A neighbour's is looked up again while its link is down, and the link is given
 * all its addresses; a sink's is looked up again now and then. A neighbour's address with a zone,
 * such as [fe80::2%v0], follows that interface; a sink's is given with no zone.
 */
#pragma once

#include <uv.h>

#include "host.h"
#include "node/node.h"

struct resolution {
    struct ncm_route route;   /* port 0 until the name has resolved; then one of its addresses */
    struct ncm_error problem; /* of the last attempt; else empty */
};

struct resolver;

/* NULL on failure. */
struct resolver *resolver_create(uv_loop_t *loop, struct host *host,
                                 const struct ncm_logger *logger, struct ncm_error *error);
void resolver_close(struct resolver *resolver);

/*
 * Follows the configuration that `node` has just been given, and gives it its neighbours'
 * endpoints from here on. `local` is where its port is bound.
 */
void resolver_configure(struct resolver *resolver, const struct ncm_node_config *config,
                        struct ncm_node *node, const struct ncm_endpoint *local);

/* Call it every second. */
void resolver_follow_zones(struct resolver *resolver);

const struct resolution *resolver_neighbor(const struct resolver *resolver, unsigned neighbor);
const struct resolution *resolver_sink(const struct resolver *resolver, unsigned sink);
