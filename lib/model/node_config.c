#include "model/node_config.h"

#include <assert.h>
#include <string.h>

bool ncm_node_config_can_express(const struct ncm_network *network, struct ncm_error *error)
{
    for (unsigned i = 0; i < network->n_links; i++) {
        const struct ncm_network_link *link = &network->links[i];

        for (unsigned j = 0; j < i && !link->duplex; j++) {
            const struct ncm_network_link *back = &network->links[j];
            const char *from = network->nodes[link->from].name, *to = network->nodes[link->to].name;

            if (back->from == link->to && back->to == link->from &&
                back->capacity != link->capacity)
                return ncm_fail(error,
                                "[link %s %s] has capacity %u and [link %s %s] has %u, but two "
                                "daemons share one capacity for both directions; make them equal",
                                to, from, back->capacity, from, to, link->capacity);
        }
    }
    return true;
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

static struct ncm_neighbor_config *neighbor_named(struct ncm_node_config *config, const char *name)
{
    struct ncm_link_id link = ncm_link_id_unnamed(name);
    struct ncm_neighbor_config *neighbor = &config->neighbors[ncm_node_config_find(config, &link)];

    if (neighbor < config->neighbors + config->n_neighbors)
        return neighbor;
    assert(config->n_neighbors < NCM_MAX_NEIGHBORS);
    config->n_neighbors++;
    *neighbor = (struct ncm_neighbor_config){.link = link, .capacity = NCM_MAX_LANES};
    return neighbor;
}

static void add_link(struct ncm_node_config *config, const struct ncm_network *network,
                     const struct ncm_network_link *link, bool outgoing)
{
    struct ncm_neighbor_config *neighbor =
        neighbor_named(config, network->nodes[outgoing ? link->to : link->from].name);

    if (outgoing || !(neighbor->direction & NCM_OUT)) {
        neighbor->cost = link->cost;
        neighbor->bandwidth_bps = link->bandwidth_bps;
    }
    neighbor->direction |= link->duplex ? NCM_BOTH : outgoing ? NCM_OUT : NCM_IN;
    neighbor->capacity = NCM_MIN(neighbor->capacity, link->capacity);
}

void ncm_node_config_from_network(struct ncm_node_config *config, const struct ncm_network *network,
                                  unsigned node)
{
    ncm_flowset demands = NCM_NO_FLOWS;

    memset(config, 0, sizeof *config);
    ncm_copy_text(config->name, sizeof config->name, network->nodes[node].name);
    config->offload = true;
    config->settings = network->settings;
    for (unsigned i = 0; i < network->n_links; i++) {
        const struct ncm_network_link *link = &network->links[i];

        if (link->from == node || link->to == node)
            add_link(config, network, link, link->from == node);
    }
    for (unsigned i = 0; i < network->n_terminals; i++)
        if (network->terminals[i].node == node)
            demands = network->terminals[i].demands;
    for (unsigned i = 0; i < network->n_flows; i++) {
        const struct ncm_network_flow *flow = &network->flows[i];

        if (flow->source == node) {
            struct ncm_source_config *source = &config->sources[config->n_sources++];

            ncm_copy_text(source->flow, sizeof source->flow, flow->name);
            source->units = flow->units;
        }
        if (ncm_flows_overlap(demands, ncm_network_units(network, i)))
            ncm_copy_text(config->sinks[config->n_sinks++].flow, NCM_NAME_SIZE, flow->name);
    }
}
