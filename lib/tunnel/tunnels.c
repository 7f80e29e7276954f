#include "tunnel/tunnels.h"

#include <stdlib.h>

#include "tunnel/ip.h"

void ncm_tunnels_configure(struct ncm_tunnels *tunnels, const struct ncm_node_config *config)
{
    struct ncm_tunnel *all = ncm_alloc(config->n_tunnels, sizeof *all);

    for (unsigned i = 0; i < config->n_tunnels; i++) {
        unsigned old =
            NCM_FIND_NAME(tunnels->all, tunnels->count, config.peer, config->tunnels[i].peer);

        if (old < tunnels->count)
            all[i] = tunnels->all[old];
        all[i].config = config->tunnels[i];
    }
    free(tunnels->all);
    tunnels->all = all;
    tunnels->count = config->n_tunnels;
    ncm_prefix_table_set(&tunnels->routes, config);
}

void ncm_tunnels_free(struct ncm_tunnels *tunnels)
{
    free(tunnels->all);
    ncm_prefix_table_free(&tunnels->routes);
}

int ncm_tunnels_route(struct ncm_tunnels *tunnels, const uint8_t *packet, size_t length)
{
    struct ncm_ip ip;

    if (length > NCM_MAX_DATAGRAM || !ncm_ip_read(&ip, packet, length)) {
        tunnels->drops[NCM_TUNNEL_DROP_MALFORMED]++;
        return -1;
    }

    int tunnel = ncm_prefix_table_find(&tunnels->routes, &ip.destination);

    tunnels->drops[NCM_TUNNEL_DROP_NO_ROUTE] += tunnel < 0;
    return tunnel;
}

bool ncm_tunnels_admit(struct ncm_tunnels *tunnels, unsigned tunnel, const uint8_t *packet,
                       size_t length)
{
    struct ncm_tunnel_counters *counters = &tunnels->all[tunnel].counters;
    struct ncm_ip ip;

    if (!ncm_ip_read(&ip, packet, length)) {
        tunnels->drops[NCM_TUNNEL_DROP_MALFORMED]++;
        return false;
    }
    if (ncm_prefix_table_find(&tunnels->routes, &ip.source) != (int)tunnel) {
        tunnels->drops[NCM_TUNNEL_DROP_WRONG_SOURCE]++;
        counters->wrong_source++;
        return false;
    }
    counters->rx_packets++;
    counters->rx_bytes += length;
    return true;
}
