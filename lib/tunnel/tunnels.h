/*
 * A node's tunnels, as WireGuard has them: one table of prefixes says both where a packet goes, and
 * who may have sent it. Tunnels are numbered as in the configuration.
 */
#pragma once

#include "tunnel/counters.h"
#include "tunnel/echo.h"
#include "tunnel/prefix_table.h"

struct ncm_tunnel {
    struct ncm_tunnel_config config;
    struct ncm_tunnel_counters counters;
    struct ncm_echo echo;
};

/* All zero is none. */
struct ncm_tunnels {
    struct ncm_tunnel *all;
    unsigned count;
    struct ncm_prefix_table routes;
    uint64_t drops[NCM_TUNNEL_DROPS];
};

/* A tunnel whose peer stays keeps its counters and its round trip. */
void ncm_tunnels_configure(struct ncm_tunnels *tunnels, const struct ncm_node_config *config);
void ncm_tunnels_free(struct ncm_tunnels *tunnels);

/* The tunnel for a packet from the host; or -1, with the drop counted. */
int ncm_tunnels_route(struct ncm_tunnels *tunnels, const uint8_t *packet, size_t length);

/* Whether a packet from a tunnel's peer may go to the host. Counts it either way. */
bool ncm_tunnels_admit(struct ncm_tunnels *tunnels, unsigned tunnel, const uint8_t *packet,
                       size_t length);
