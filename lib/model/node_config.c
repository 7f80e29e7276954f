#include "model/node_config.h"

#include <assert.h>
#include <string.h>

void ncm_node_config_clear(struct ncm_node_config *config)
{
    memset(config, 0, offsetof(struct ncm_node_config, neighbors));
    config->n_neighbors = config->n_sources = config->n_sinks = 0;
    config->n_tunnels = config->n_routes = 0;
    config->offload = true;
}

void ncm_node_config_add_tunnel_flows(struct ncm_node_config *config)
{
    assert(NCM_MAX(config->n_sources, config->n_sinks) + config->n_tunnels <= NCM_MAX_FLOWS);
    for (unsigned i = 0; i < config->n_tunnels; i++) {
        const struct ncm_tunnel_config *tunnel = &config->tunnels[i];
        struct ncm_source_config *source = &config->sources[config->n_sources++];
        struct ncm_sink_config *sink = &config->sinks[config->n_sinks++];

        *source = (struct ncm_source_config){.units = tunnel->units, .tunnel = true};
        *sink = (struct ncm_sink_config){.protect = tunnel->protect};
        ncm_tunnel_flow_name(source->flow, config->name, tunnel->peer);
        ncm_tunnel_flow_name(sink->flow, tunnel->peer, config->name);
    }
}

unsigned ncm_neighbor_lanes(const struct ncm_neighbor_config *neighbor, enum ncm_direction way)
{
    if (!(neighbor->direction & way))
        return 0;
    return way == NCM_IN && neighbor->capacity_in ? neighbor->capacity_in : neighbor->capacity;
}

unsigned ncm_node_config_find(const struct ncm_node_config *config, const struct ncm_link_id *link)
{
    unsigned i = 0;

    while (i < config->n_neighbors && !ncm_link_id_equal(&config->neighbors[i].link, link))
        i++;
    return i;
}

static struct ncm_neighbor_config *neighbor_named(struct ncm_node_config *config, const char *name,
                                                  const char *link_name)
{
    struct ncm_link_id link = ncm_link_id_named(name, link_name);
    struct ncm_neighbor_config *neighbor = &config->neighbors[ncm_node_config_find(config, &link)];

    if (neighbor < config->neighbors + config->n_neighbors)
        return neighbor;
    assert(config->n_neighbors < NCM_MAX_NEIGHBORS);
    config->n_neighbors++;
    *neighbor = (struct ncm_neighbor_config){.link = link};
    return neighbor;
}

static void add_link(struct ncm_node_config *config, const struct ncm_network *network,
                     const struct ncm_network_link *link, bool outgoing)
{
    struct ncm_neighbor_config *neighbor =
        neighbor_named(config, network->nodes[outgoing ? link->to : link->from].name, link->name);

    if (outgoing || !(neighbor->direction & NCM_OUT)) {
        /* If the opposite link came first, its lanes are those from the neighbour. */
        neighbor->capacity_in = neighbor->capacity;
        neighbor->capacity = link->capacity;
        neighbor->cost = link->cost;
        neighbor->bandwidth_bps = link->bandwidth_bps;
    } else {
        neighbor->capacity_in = link->capacity;
    }
    if (neighbor->capacity_in == neighbor->capacity)
        neighbor->capacity_in = 0;
    neighbor->direction |= link->duplex ? NCM_BOTH : outgoing ? NCM_OUT : NCM_IN;
}

static void add_sources(struct ncm_node_config *config, const struct ncm_network *network,
                        unsigned node)
{
    for (unsigned i = 0; i < network->n_flows; i++) {
        const struct ncm_network_flow *flow = &network->flows[i];
        struct ncm_source_config *source;

        if (flow->source != node || flow->tunnel)
            continue;
        source = &config->sources[config->n_sources++];
        *source = (struct ncm_source_config){.units = flow->units};
        ncm_copy_text(source->flow, sizeof source->flow, flow->name);
    }
}

static void add_sinks(struct ncm_node_config *config, const struct ncm_network *network,
                      const struct ncm_network_terminal *terminal)
{
    const ncm_flowset *demands = &terminal->demands;

    for (unsigned unit = ncm_flows_next(demands, 0); unit < NCM_MAX_FLOWS;) {
        const struct ncm_network_flow *flow = ncm_network_flow_of(network, unit);
        struct ncm_sink_config *sink;

        if (flow->tunnel)
            break;
        sink = &config->sinks[config->n_sinks++];
        *sink = (struct ncm_sink_config){.protect = ncm_flows_has(terminal->protect, unit)};
        ncm_copy_text(sink->flow, sizeof sink->flow, flow->name);
        unit = ncm_flows_next(demands, flow->first_unit + flow->units);
    }
}

static bool add_tunnel(struct ncm_node_config *config, const struct ncm_network_tunnel *tunnel,
                       const struct ncm_network_node *peer)
{
    struct ncm_tunnel_config *added = &config->tunnels[config->n_tunnels++];

    *added = (struct ncm_tunnel_config){.units = tunnel->units,
                                        .protect = tunnel->protect,
                                        .first_route = config->n_routes,
                                        .n_routes = peer->device.n_ips + peer->n_routes};
    ncm_copy_text(added->peer, sizeof added->peer, peer->name);
    if (config->n_routes + added->n_routes > NCM_MAX_ROUTES)
        return false;
    for (unsigned i = 0; i < peer->device.n_ips; i++)
        config->routes[config->n_routes++] = ncm_prefix_host(peer->device.ips[i]);
    for (unsigned i = 0; i < peer->n_routes; i++)
        config->routes[config->n_routes++] = peer->routes[i];
    return true;
}

bool ncm_node_config_take_tunnels(struct ncm_node_config *config, const struct ncm_network *network,
                                  unsigned node)
{
    config->device = network->nodes[node].device;
    for (unsigned i = 0; i < network->n_tunnels; i++) {
        const struct ncm_network_tunnel *tunnel = &network->tunnels[i];

        for (unsigned end = 0; end < 2; end++)
            if (tunnel->ends[end] == node &&
                !add_tunnel(config, tunnel, &network->nodes[tunnel->ends[!end]]))
                return false;
    }
    return true;
}

void ncm_node_config_from_network(struct ncm_node_config *config, const struct ncm_network *network,
                                  unsigned node)
{
    ncm_node_config_clear(config);
    ncm_copy_text(config->name, sizeof config->name, network->nodes[node].name);
    config->place = network->nodes[node].place;
    config->settings = network->settings;
    for (unsigned i = 0; i < network->n_links; i++) {
        const struct ncm_network_link *link = &network->links[i];

        if (link->from == node || link->to == node)
            add_link(config, network, link, link->from == node);
    }
    add_sources(config, network, node);
    for (unsigned i = 0; i < network->n_terminals; i++)
        if (network->terminals[i].node == node)
            add_sinks(config, network, &network->terminals[i]);
    ncm_node_config_take_tunnels(config, network, node); /* a network that has been read fits */
}
