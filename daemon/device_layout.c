#include "device_layout.h"

#include <stdlib.h>
#include <string.h>

#include "io/endpoint.h"
#include "node/node.h"

/* In this order, the parts of a prefix come straight after it. */
static int compare(const struct ncm_prefix *a, const struct ncm_prefix *b)
{
    int order = a->v6 != b->v6 ? NCM_COMPARE(a->v6, b->v6) : memcmp(a->ip, b->ip, sizeof a->ip);

    return order ? order : NCM_COMPARE(a->length, b->length);
}

static int compare_routes(const void *a, const void *b)
{
    return compare(&((const struct device_route *)a)->to, &((const struct device_route *)b)->to);
}

/*
 * The IPv4 address in whose subnet one of these prefixes lies, or else the first: the peer takes
 * only the one that it knows. In IPv6, the kernel itself chooses the nearest.
 */
static struct ncm_prefix choose_source(const struct ncm_device_config *device,
                                       const struct ncm_prefix *prefixes, unsigned count)
{
    struct ncm_prefix first = {0};

    for (const struct ncm_prefix *ip = device->ips; ip < device->ips + device->n_ips; ip++) {
        for (unsigned i = 0; i < count && !ip->v6; i++)
            if (ncm_prefix_covers(ip, &prefixes[i]))
                return ncm_prefix_cut(*ip, 32);
        if (!ip->v6 && !first.length)
            first = ncm_prefix_cut(*ip, 32);
    }
    return first;
}

static void add_routes(struct device_layout *layout, const struct ncm_prefix *prefixes,
                       unsigned count)
{
    struct ncm_prefix source = choose_source(&layout->device, prefixes, count);

    for (unsigned i = 0; i < count; i++) {
        struct device_route route = {.to = prefixes[i]};

        if (!route.to.v6)
            route.source = source;
        if (route.to.length == 0) {
            route.to.length = 1;
            layout->routes[layout->n_routes++] = route;
            route.to.ip[0] = 0x80;
        }
        layout->routes[layout->n_routes++] = route;
    }
}

static void list_routes(struct device_layout *layout, const struct ncm_node_config *config)
{
    unsigned kept = 0;

    for (unsigned i = 0; i < config->n_tunnels; i++)
        add_routes(layout, config->routes + config->tunnels[i].first_route,
                   config->tunnels[i].n_routes);
    for (unsigned i = 0; i < config->device.n_ips; i++) {
        struct ncm_prefix subnet =
            ncm_prefix_cut(config->device.ips[i], config->device.ips[i].length);

        if (subnet.length < ncm_prefix_most_bits(&subnet))
            add_routes(layout, &subnet, 1);
    }
    qsort(layout->routes, layout->n_routes, sizeof *layout->routes, compare_routes);
    for (unsigned i = 0; i < layout->n_routes; i++)
        if (!kept || compare_routes(&layout->routes[kept - 1], &layout->routes[i]) != 0)
            layout->routes[kept++] = layout->routes[i];
    layout->n_routes = kept;
}

static bool any_link_binds(const struct ncm_node_config *config)
{
    for (unsigned i = 0; i < config->n_neighbors; i++)
        if (config->neighbors[i].egress.bind[0])
            return true;
    return false;
}

/* As narrow as is sure, since another daemon may have the same port on another address. */
static void list_link_sources(struct device_layout *layout, const struct ncm_node_config *config)
{
    struct ncm_prefix *source = &layout->link_sources[0];
    struct ncm_endpoints listen;

    layout->link_port = config->listen.port;
    layout->link_sources[1].v6 = true;
    layout->n_link_sources = 2;
    if (!endpoint_parse(&config->listen, &listen) || any_link_binds(config))
        return;
    bool v4 = ncm_endpoint_is_v4(&listen.at[0]), any = ncm_endpoint_is_wildcard(&listen.at[0]);
    size_t skipped = v4 ? NCM_V4_AT : 0;

    if (any && !v4)
        return;
    layout->n_link_sources = 1;
    source->v6 = !v4;
    source->length = any ? 0 : (uint8_t)ncm_prefix_most_bits(source);
    memcpy(source->ip, listen.at[0].ip + skipped, sizeof source->ip - skipped);
}

struct device_layout *device_layout_create(const struct ncm_node_config *config)
{
    struct device_layout *layout = ncm_alloc(1, sizeof *layout);

    layout->device = config->device;
    layout->device.mtu = ncm_node_device_mtu(config);
    list_routes(layout, config);
    list_link_sources(layout, config);
    return layout;
}

bool device_layout_has_ip(const struct device_layout *layout, const struct ncm_prefix *ip)
{
    for (unsigned i = 0; i < layout->device.n_ips; i++)
        if (ncm_prefix_equal(&layout->device.ips[i], ip))
            return true;
    return false;
}

bool device_layout_has_ipv6(const struct device_layout *layout)
{
    for (unsigned i = 0; i < layout->device.n_ips; i++)
        if (layout->device.ips[i].v6)
            return true;
    return device_layout_takes_from(layout, &(struct ncm_prefix){.v6 = true});
}

/* The place of the first route that does not come before `prefix`. */
static unsigned search(const struct device_layout *layout, const struct ncm_prefix *prefix)
{
    unsigned low = 0, high = layout->n_routes;

    while (low < high) {
        unsigned middle = (low + high) / 2;

        if (compare(&layout->routes[middle].to, prefix) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int device_layout_find(const struct device_layout *layout, const struct ncm_prefix *prefix)
{
    unsigned at = search(layout, prefix);

    return at < layout->n_routes && ncm_prefix_equal(&layout->routes[at].to, prefix) ? (int)at : -1;
}

bool device_layout_takes_from(const struct device_layout *layout, const struct ncm_prefix *prefix)
{
    unsigned at = search(layout, prefix);

    return at < layout->n_routes && ncm_prefix_covers(prefix, &layout->routes[at].to);
}
