#include "model/network.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

void ncm_network_free(struct ncm_network *network)
{
    free(network->nodes);
    free(network->links);
    free(network->deliveries);
    memset(network, 0, sizeof *network);
}

int ncm_network_find_node(const struct ncm_network *network, const char *name)
{
    for (unsigned i = 0; i < network->n_nodes; i++)
        if (strcmp(network->nodes[i].name, name) == 0)
            return (int)i;
    return -1;
}

const struct ncm_network_flow *ncm_network_flow_of(const struct ncm_network *network, unsigned unit)
{
    const struct ncm_network_flow *flow = network->flows;

    assert(unit < network->n_units);
    while (unit >= flow->first_unit + flow->units)
        flow++;
    return flow;
}

ncm_flowset ncm_network_units(const struct ncm_network *network, unsigned flow)
{
    return ncm_flow_range(network->flows[flow].first_unit, network->flows[flow].units);
}

ncm_flowset ncm_network_remote_demands(const struct ncm_network *network, unsigned terminal)
{
    ncm_flowset demands = network->terminals[terminal].demands;

    for (unsigned i = 0; i < network->n_flows; i++)
        if (network->flows[i].source == network->terminals[terminal].node)
            demands &= ~ncm_network_units(network, i);
    return demands;
}
