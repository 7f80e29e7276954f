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
    unsigned tunnel = sink - node->n_sinks;

    if (sink < node->n_sinks)
        node->io.deliver(node->io.context, sink, datagram, length);
    else if (ncm_echo_take(&node->tunnels.all[tunnel].echo, datagram, length, node->now_us))
        node->has_echoes = node->has_news = true;
    else if (ncm_tunnels_admit(&node->tunnels, tunnel, datagram, length))
        node->io.deliver_packet(node->io.context, datagram, length);
}

void ncm_node_route(struct ncm_node *node, const uint8_t *packet, size_t length, uint64_t now_us)
{
    int tunnel = ncm_tunnels_route(&node->tunnels, packet, length);
    unsigned source = node->n_sources + (unsigned)tunnel;
    uint8_t request[NCM_ECHO_SIZE];

    if (tunnel < 0)
        return;
    if (ncm_echo_ask(&node->tunnels.all[tunnel].echo, request, now_us))
        ncm_mix_submit_echo(node->mix, source, request, now_us);
    ncm_mix_submit(node->mix, source, packet, length, now_us);
}

void ncm_node_tend_echoes(struct ncm_node *node, uint64_t now_us)
{
    for (unsigned i = 0; node->has_echoes && i < node->tunnels.count; i++) {
        struct ncm_echo *echo = &node->tunnels.all[i].echo;

        if (echo->owed)
            ncm_mix_submit_echo(node->mix, node->n_sources + i, echo->answer, now_us);
        echo->owed = false;
        ncm_mix_set_rtt(node->mix, node->n_sources + i, node->n_sinks + i, ncm_echo_rtt_us(echo));
    }
    node->has_echoes = false;
}
