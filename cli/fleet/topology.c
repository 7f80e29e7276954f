#include "cli/fleet/topology.h"

/* Nodes are numbered as the members are, and each link is taken from its tail. */
static void add_links(struct ncm_network *network, const struct cli_fleet *fleet, unsigned from)
{
    for (unsigned i = 0; i < fleet->statuses[from].n_neighbors; i++) {
        const struct ncm_neighbor_config *link = &fleet->statuses[from].neighbors[i].config;
        const struct ncm_status *head = cli_fleet_status(fleet, link->link.neighbor);

        if (!head || !(link->direction & NCM_OUT) ||
            fleet->statuses[from].neighbors[i].state != NCM_LINK_UP)
            continue;
        struct ncm_network_link *added = NCM_APPEND(network->links, network->n_links);

        *added = (struct ncm_network_link){from, (unsigned)(head - fleet->statuses),
                                           .capacity = ncm_neighbor_lanes(link, NCM_OUT)};
        memcpy(added->name, link->link.name, sizeof added->name);
    }
}

static void add_flow(struct ncm_network *network, struct ncm_network_flow flow, const char *name)
{
    if (flow.units == 0 || flow.units > NCM_MAX_FLOWS - network->n_units)
        return;
    ncm_copy_text(flow.name, sizeof flow.name, name);
    flow.first_unit = network->n_units;
    network->flows[network->n_flows++] = flow;
    network->n_units += flow.units;
}

/* Only the flows that the terminal demands. */
static void add_flows(struct ncm_network *network, const struct ncm_status *status, unsigned node,
                      const struct ncm_status *terminal)
{
    for (unsigned i = 0; i < status->n_sources; i++) {
        const struct ncm_source_status *source = &status->sources[i];

        if (NCM_FIND_NAME(terminal->sinks, terminal->n_sinks, flow, source->flow) <
            terminal->n_sinks)
            add_flow(network, (struct ncm_network_flow){.source = node, .units = source->units},
                     source->flow);
    }
    for (unsigned i = 0; i < status->n_tunnels; i++) {
        const struct ncm_tunnel_status *tunnel = &status->tunnels[i];
        struct ncm_network_flow flow = {.source = node, .units = tunnel->units, .tunnel = true};

        if (NCM_FIND_NAME(terminal->tunnels, terminal->n_tunnels, rx_flow, tunnel->tx_flow) <
            terminal->n_tunnels)
            add_flow(network, flow, tunnel->tx_flow);
    }
}

void cli_topology_read(struct ncm_network *network, const struct cli_fleet *fleet)
{
    for (unsigned i = 0; i < fleet->count; i++) {
        memcpy(NCM_APPEND(network->nodes, network->n_nodes)->name, fleet->members[i].name,
               NCM_NAME_SIZE);
        add_links(network, fleet, i);
    }
}

bool cli_topology_blames(struct ncm_obstacle *obstacle, struct ncm_network *network,
                         const struct cli_fleet *fleet, unsigned member)
{
    network->n_flows = network->n_units = 0;
    for (unsigned i = 0; i < fleet->count; i++)
        add_flows(network, &fleet->statuses[i], i, &fleet->statuses[member]);
    return ncm_find_obstacle(obstacle, network, member, ncm_flows_range(0, network->n_units)) &&
           obstacle->wrong_way;
}
