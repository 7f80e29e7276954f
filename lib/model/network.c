#include "model/network.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void ncm_network_free(struct ncm_network *network)
{
    for (unsigned i = 0; i < network->n_nodes; i++)
        free(network->nodes[i].routes);
    free(network->tunnels);
    free(network->nodes);
    free(network->links);
    free(network->deliveries);
    memset(network, 0, sizeof *network);
}

unsigned ncm_lanes_that_fit(uint64_t bandwidth_bps, uint64_t rate_bps)
{
    return (unsigned)NCM_MIN(100 * bandwidth_bps / (NCM_LANE_PERCENT * rate_bps), NCM_MAX_LANES);
}

uint64_t ncm_lanes_bandwidth(unsigned lanes, uint64_t rate_bps)
{
    return (lanes * rate_bps * NCM_LANE_PERCENT + 99) / 100;
}

bool ncm_network_fit_link(const struct ncm_network *network, struct ncm_network_link *link,
                          struct ncm_error *error)
{
    uint64_t rate_bps = network->settings.rate_bps;
    char title[NCM_LINK_TITLE_SIZE];

    if (!link->fitted || !rate_bps)
        return true;
    link->capacity = ncm_lanes_that_fit(link->bandwidth_bps, rate_bps);
    return link->capacity > 0 ||
           ncm_fail(error,
                    "%s has room for no lane: its bandwidth is %.12g Mbit/s, and a lane takes "
                    "%.12g, which is %g times \"rate\"; lower \"rate\" and give the flows more "
                    "\"units\", or set \"capacity = 1\" to use the link though it is too slow",
                    ncm_network_link_title(title, network, link), (double)link->bandwidth_bps / 1e6,
                    (double)ncm_lanes_bandwidth(1, rate_bps) / 1e6, NCM_LANE_PERCENT / 100.0);
}

const char *ncm_network_link_title(char title[NCM_LINK_TITLE_SIZE],
                                   const struct ncm_network *network,
                                   const struct ncm_network_link *link)
{
    snprintf(title, NCM_LINK_TITLE_SIZE, "[link %s %s%s%s]", network->nodes[link->from].name,
             network->nodes[link->to].name, link->name[0] ? " " : "", link->name);
    return title;
}

static bool is_given(const struct ncm_network_end *end)
{
    return end->address.host[0] || end->egress.interface[0] || end->egress.bind[0];
}

bool ncm_network_link_has_ends(const struct ncm_network_link *link)
{
    return is_given(&link->from_end) || is_given(&link->to_end);
}

const struct ncm_network_tunnel *ncm_network_tunnel_of(const struct ncm_network *network,
                                                       const struct ncm_network_flow *flow)
{
    unsigned index = (unsigned)(flow - network->flows);

    return flow->tunnel ? &network->tunnels[(index - ncm_network_udp_flows(network)) / 2] : NULL;
}

const char *ncm_network_demand_title(char title[NCM_TITLE_SIZE], const struct ncm_network *network,
                                     unsigned node, unsigned unit)
{
    const struct ncm_network_tunnel *tunnel =
        ncm_network_tunnel_of(network, ncm_network_flow_of(network, unit));

    if (tunnel)
        snprintf(title, NCM_TITLE_SIZE, "[tunnel %s %s]", network->nodes[tunnel->ends[0]].name,
                 network->nodes[tunnel->ends[1]].name);
    else
        snprintf(title, NCM_TITLE_SIZE, "[terminal %s]", network->nodes[node].name);
    return title;
}

bool ncm_network_find_protected(const struct ncm_network *network, char title[NCM_TITLE_SIZE])
{
    for (unsigned t = 0; t < network->n_terminals; t++) {
        const struct ncm_network_terminal *terminal = &network->terminals[t];

        if (ncm_flows_any(terminal->protect)) {
            ncm_network_demand_title(title, network, terminal->node,
                                     ncm_flows_first(terminal->protect));
            return true;
        }
    }
    return false;
}

bool ncm_network_protects(const struct ncm_network *network)
{
    char title[NCM_TITLE_SIZE];

    return ncm_network_find_protected(network, title);
}

int ncm_network_find_node(const struct ncm_network *network, const char *name)
{
    unsigned i = NCM_FIND_NAME(network->nodes, network->n_nodes, name, name);

    return i < network->n_nodes ? (int)i : -1;
}

unsigned ncm_network_find_terminal(const struct ncm_network *network, unsigned node)
{
    unsigned t = 0;

    while (t < network->n_terminals && network->terminals[t].node != node)
        t++;
    return t;
}

const struct ncm_network_flow *ncm_network_flow_of(const struct ncm_network *network, unsigned unit)
{
    unsigned low = 0, high = network->n_flows;

    assert(unit < network->n_units);
    while (high - low > 1) {
        unsigned middle = (low + high) / 2;

        *(network->flows[middle].first_unit <= unit ? &low : &high) = middle;
    }
    return &network->flows[low];
}

void ncm_network_unit_name(const struct ncm_network *network, unsigned unit,
                           char name[NCM_UNIT_NAME_SIZE])
{
    const struct ncm_network_flow *flow = ncm_network_flow_of(network, unit);

    ncm_unit_name(name, flow->name, unit - flow->first_unit, flow->units);
}

ncm_flowset ncm_network_units(const struct ncm_network *network, unsigned flow)
{
    return ncm_flows_range(network->flows[flow].first_unit, network->flows[flow].units);
}

ncm_flowset ncm_network_sourced(const struct ncm_network *network, unsigned node)
{
    ncm_flowset units = NCM_NO_FLOWS;

    for (unsigned i = 0; i < network->n_flows; i++)
        if (network->flows[i].source == node)
            ncm_flows_unite(&units, ncm_network_units(network, i));
    return units;
}

ncm_flowset ncm_network_remote_demands(const struct ncm_network *network, unsigned terminal)
{
    return ncm_flows_minus(network->terminals[terminal].demands,
                           ncm_network_sourced(network, network->terminals[terminal].node));
}

ncm_flowset ncm_network_alike(const struct ncm_network *network, unsigned unit)
{
    ncm_flowset alike = ncm_flows_range(0, network->n_units);

    for (unsigned t = 0; t < network->n_terminals; t++)
        ncm_flows_keep_side(&alike, network->terminals[t].demands, unit);
    return alike;
}
