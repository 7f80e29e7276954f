#include "node/flows.h"

#include <stdlib.h>

static void give_flows(struct ncm_node *node, const struct ncm_node_config *config, uint64_t now_us)
{
    uint64_t *streams = ncm_alloc(config->n_sources, sizeof *streams);

    ncm_mix_configure(node->mix, config, now_us);
    for (unsigned i = 0; i < config->n_sources; i++)
        streams[i] = ncm_mix_stream(node->mix, i);
    ncm_agent_configure(node->agent, config, streams, now_us);
    free(streams);
}

void ncm_node_configure_flows(struct ncm_node *node, const struct ncm_node_config *config,
                              uint64_t now_us)
{
    struct ncm_node_config *with_tunnels =
        config->n_tunnels ? ncm_copy(config, 1, sizeof *config) : NULL;

    free(node->sources);
    free(node->sinks);
    node->n_sources = config->n_sources;
    node->n_sinks = config->n_sinks;
    node->sources = ncm_copy(config->sources, node->n_sources, sizeof *node->sources);
    node->sinks = ncm_copy(config->sinks, node->n_sinks, sizeof *node->sinks);
    ncm_tunnels_configure(&node->tunnels, config);
    if (with_tunnels)
        ncm_node_config_add_tunnel_flows(with_tunnels);
    give_flows(node, with_tunnels ? with_tunnels : config, now_us);
    free(with_tunnels);
}

void ncm_node_free_flows(struct ncm_node *node)
{
    free(node->sources);
    free(node->sinks);
    ncm_tunnels_free(&node->tunnels);
}

void ncm_node_deliver(struct ncm_node *node, unsigned sink, const uint8_t *datagram, size_t length)
{
    if (sink < node->n_sinks)
        node->io.deliver(node->io.context, sink, datagram, length);
    else if (ncm_tunnels_admit(&node->tunnels, sink - node->n_sinks, datagram, length))
        node->io.deliver_packet(node->io.context, datagram, length);
}
