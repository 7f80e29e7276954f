/* What a configuration asks of the host: a device, its addresses, and the prefixes routed to it. */
#pragma once

#include "model/node_config.h"

/* With no name given, the device has this and a number. */
#define DEVICE_STEM "ncmix"

struct device_route {
    struct ncm_prefix to;
    struct ncm_prefix
        source; /* what this host sends there comes from it; of length 0, the kernel chooses */
};

struct device_layout {
    struct ncm_device_config device; /* with the MTU worked out */
    /*
     * The peers' prefixes and the subnets of the addresses, sorted and each once. A default route
     * is its two halves, which win over the host's own default whatever that one's metric.
     */
    struct device_route routes[NCM_MAX_ROUTES + 2 + 2 * NCM_MAX_IPS];
    unsigned n_routes;
    struct ncm_prefix link_sources[2]; /* where the links' packets may come from, a family each */
    unsigned n_link_sources;
    uint16_t link_port;
};

/* For free(). */
struct device_layout *device_layout_create(const struct ncm_node_config *config);

/* The name to ask the kernel for. */
static inline const char *device_layout_name(const struct device_layout *layout)
{
    return layout->device.name[0] ? layout->device.name : DEVICE_STEM "%d";
}

bool device_layout_has_ip(const struct device_layout *layout, const struct ncm_prefix *ip);
bool device_layout_has_ipv6(const struct device_layout *layout);

/* The place of a prefix among the routes, or -1. */
int device_layout_find(const struct device_layout *layout, const struct ncm_prefix *prefix);

/* Whether any of the routes is `prefix`, or a part of it. */
bool device_layout_takes_from(const struct device_layout *layout, const struct ncm_prefix *prefix);
