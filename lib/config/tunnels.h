/* What both kinds of file share of tunnels: `ip`, `routes`, and the rules of one node's routes. */
#pragma once

#include "config/sections.h"
#include "model/node_config.h"

#define NCM_IP_MEANING "the node's address inside its tunnels, such as 10.77.0.1/24"
#define NCM_TUNNEL_UNITS_MEANING                                                                   \
    "a count of the lanes that the tunnel needs one way; a unit's speed is \"rate\" in [network]"

/* The keys of a [node] section whose struct has a struct ncm_device_config at this offset. */
/* clang-format off */
#define NCM_DEVICE_PROPERTIES(at)                                                                  \
    {"ip", NCM_PROPERTY_TEXT, .required = false},                                                  \
    {"device", NCM_PROPERTY_DEVICE, .offset = (at) + offsetof(struct ncm_device_config, name)},    \
    {"device_mtu", NCM_PROPERTY_COUNT, .offset = (at) + offsetof(struct ncm_device_config, mtu),   \
     .min = NCM_MIN_MTU, .max = NCM_MAX_DATAGRAM,                                                  \
     .meaning = "the bytes of the largest IP packet that enters a tunnel"}
/* clang-format on */

/* Reads the section's `ip`, if it has one. */
bool ncm_ini_read_ips(const struct ncm_ini *ini, const struct ncm_section *section,
                      struct ncm_device_config *device);

/* Appends the prefixes of a `routes` entry to `*count` routes, which have room for the limit. */
bool ncm_ini_read_routes(const struct ncm_ini *ini, const struct ncm_entry *entry,
                         struct ncm_prefix routes[NCM_MAX_ROUTES], unsigned *count);

/* Writes "key = A, B", unless there are none. */
void ncm_prefixes_write(FILE *out, const char *key, const struct ncm_prefix *prefixes,
                        unsigned count);

/* Whether a prefix of the one list and a prefix of the other are both IPv4, or both IPv6. */
bool ncm_prefixes_share_family(const struct ncm_prefix *a, unsigned n_a, const struct ncm_prefix *b,
                               unsigned n_b);

/* A tunnel with a route that another has too, or that is the node's own address; or NULL. */
const struct ncm_tunnel_config *ncm_find_route_clash(const struct ncm_node_config *config,
                                                     struct ncm_error *error);

/* Sees that the `device_mtu` of a node's section is enough for any IPv6 that the node has. */
bool ncm_ini_check_device_mtu(const struct ncm_ini *ini, const struct ncm_section *section,
                              const struct ncm_node_config *config);
