#include "node/report.h"

#include <stdlib.h>
#include <string.h>

#define LOG_GAP_US (30 * NCM_SECOND)
#define LOG_BURST 4

/* The link that limits a source; empty if none does. */
static struct ncm_link_id limiting_link(const struct ncm_node *node,
                                        const struct ncm_source_counters *counters)
{
    if (counters->limit == NCM_LIMIT_NONE || counters->limit == NCM_LIMIT_RATE)
        return (struct ncm_link_id){0};
    return node->entries[counters->limit_link].neighbor.link;
}

void ncm_node_log_overload(struct ncm_node *node, const char *flow,
                           const struct ncm_source_counters *counters, uint64_t now_us)
{
    static const char *const causes[NCM_LIMITS][2] = {
        [NCM_LIMIT_NONE] = {"it offers more than gets through", "; send less"},
        [NCM_LIMIT_RATE] = {"it offers more than \"rate\"", "; send less, or give it more units"},
        [NCM_LIMIT_STARTING] = {"the link to ", " is still starting"},
        [NCM_LIMIT_CONGESTION] = {"the link to ", " is full; send less"},
        [NCM_LIMIT_BANDWIDTH] = {"the link to ",
                                 " is at its \"bandwidth\"; send less, or raise that"},
        [NCM_LIMIT_NEIGHBOR] = {"", " does not keep up; check its load"},
        [NCM_LIMIT_DOWNSTREAM] = {"a link beyond ",
                                  " is full, which ncmix status shows; send less"},
        [NCM_LIMIT_SILENCE] = {"", " does not answer"},
    };
    struct ncm_link_id link = limiting_link(node, counters);

    if (ncm_rate_limit_allows(&node->overload_log_limit, LOG_GAP_US, LOG_BURST, now_us))
        ncm_log(&node->io.logger, NCM_LOG_WARNING, "flow %s is dropping datagrams: %s%s%s", flow,
                causes[counters->limit][0], ncm_link_label(&link).text, causes[counters->limit][1]);
}

static void describe_link(const struct ncm_node *node, unsigned link,
                          struct ncm_neighbor_status *neighbor)
{
    const char *mismatch = ncm_agent_mismatch(node->agent, link);
    const struct ncm_link_status *status = &neighbor->link;

    ncm_links_status(node->links, link, &neighbor->link);
    neighbor->state = !status->up ? NCM_LINK_DOWN : mismatch[0] ? NCM_LINK_IDLE : NCM_LINK_UP;
    if (neighbor->state == NCM_LINK_UP)
        return;
    ncm_copy_text(neighbor->fault, sizeof neighbor->fault,
                  status->up ? "mismatch" : ncm_link_fault_names[status->fault]);
    ncm_copy_text(neighbor->detail.text, sizeof neighbor->detail.text,
                  status->up ? mismatch : status->detail);
}

static void describe_tunnels(const struct ncm_node *node, const struct ncm_mix_status *mix,
                             struct ncm_status *status)
{
    for (unsigned i = 0; i < node->tunnels.count; i++) {
        const struct ncm_tunnel_config *config = &node->tunnels.all[i].config;
        struct ncm_tunnel_status *tunnel = NCM_APPEND(status->tunnels, status->n_tunnels);

        memcpy(tunnel->peer, config->peer, sizeof tunnel->peer);
        ncm_tunnel_flow_name(tunnel->tx_flow, node->name, config->peer);
        ncm_tunnel_flow_name(tunnel->rx_flow, config->peer, node->name);
        tunnel->units = config->units;
        tunnel->routes = config->n_routes;
        tunnel->tx = mix->sources[node->n_sources + i];
        tunnel->limit_link = limiting_link(node, &tunnel->tx);
        tunnel->counters = node->tunnels.all[i].counters;
        tunnel->counters.rtt_us = ncm_echo_rtt_us(&node->tunnels.all[i].echo);
        tunnel->rx_lost = mix->sinks[node->n_sinks + i].lost;
    }
    for (unsigned drop = 0; drop < NCM_TUNNEL_DROPS; drop++)
        ncm_status_add_drop(status, ncm_tunnel_drop_names[drop], node->tunnels.drops[drop]);
}

static void describe_flows(const struct ncm_node *node, struct ncm_status *status)
{
    struct ncm_mix_status *mix = ncm_alloc(1, sizeof *mix);

    ncm_mix_status(node->mix, mix);
    for (unsigned i = 0; i < node->n_sources; i++) {
        struct ncm_source_status *source = NCM_APPEND(status->sources, status->n_sources);

        memcpy(source->flow, node->sources[i].flow, sizeof source->flow);
        source->units = node->sources[i].units;
        source->counters = mix->sources[i];
        source->limit_link = limiting_link(node, &source->counters);
    }
    for (unsigned i = 0; i < node->n_sinks; i++) {
        struct ncm_sink_status *sink = NCM_APPEND(status->sinks, status->n_sinks);

        memcpy(sink->flow, node->sinks[i].flow, sizeof sink->flow);
        ncm_format_address(sink->deliver, &node->sinks[i].deliver);
        sink->counters = mix->sinks[i];
    }
    status->mixed_packets = mix->mixed_packets;
    status->plain_packets = mix->plain_packets;
    for (unsigned drop = 0; drop < NCM_MIX_DROPS; drop++)
        ncm_status_add_drop(status, ncm_mix_drop_names[drop], mix->drops[drop]);
    describe_tunnels(node, mix, status);
    free(mix);
}

void ncm_node_describe(const struct ncm_node *node, bool with_agent, struct ncm_status *status)
{
    const struct ncm_node_key *public_key = ncm_links_own_key(node->links);
    uint64_t drops[NCM_LINK_DROPS];

    *status = (struct ncm_status){
        .version = NCM_VERSION, .leaving = node->leaving.pending, .settings = node->settings};
    memcpy(status->name, node->name, sizeof status->name);
    if (public_key->given)
        ncm_key_encode(status->public_key, public_key->bytes);
    if (with_agent)
        ncm_agent_status(node->agent, &status->agent);
    for (unsigned i = 0; i < node->n_neighbors; i++) {
        struct ncm_neighbor_status *neighbor = NCM_APPEND(status->neighbors, status->n_neighbors);

        neighbor->config = node->neighbors[i];
        if (!neighbor->config.capacity_in)
            neighbor->config.capacity_in = neighbor->config.capacity;
        neighbor->state = NCM_LINK_DOWN;
        ncm_format_address(neighbor->address, &neighbor->config.address);
        if (!node->has_left)
            describe_link(node, node->link_of[i], neighbor);
    }
    ncm_links_drops(node->links, drops);
    for (unsigned drop = 0; drop < NCM_LINK_DROPS; drop++)
        ncm_status_add_drop(status, ncm_link_drop_names[drop], drops[drop]);
    ncm_status_add_drop(status, "bad_message", status->agent.messages_rejected);
    describe_flows(node, status);
}
