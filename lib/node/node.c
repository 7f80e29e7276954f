/* Joins the links, the agent and the data plane, and keeps them in step with the configuration. */
#include "node/node.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#include "mix/packet.h"
#include "node/flows.h"
#include "node/report.h"

/* The longest that a node lingers while its traffic moves elsewhere. Somebody is waiting for it. */
#define LEAVE_US (3 * NCM_SECOND)
/* The same for what a reload has removed, where the other nodes' reloads may be yet to come. */
#define LINGER_US (10 * NCM_SECOND)

/* A device's packets fit one of a link's where no edge mixes more flows than this. */
#define USUAL_MIXED 4
#define LEAST_IPV6_MTU 1280

static void on_up(void *context, unsigned link, uint64_t now_us)
{
    struct ncm_node *node = context;

    node->has_news = true;
    ncm_agent_link_up(node->agent, link, now_us);
}

static void on_down(void *context, unsigned link, uint64_t now_us)
{
    struct ncm_node *node = context;

    node->has_news = true;
    ncm_agent_link_down(node->agent, link, now_us);
}

static void on_control(void *context, unsigned link, const uint8_t *message, size_t length,
                       uint64_t now_us)
{
    struct ncm_node *node = context;

    node->has_news = true;
    ncm_agent_receive(node->agent, link, message, length, now_us);
}

static void on_payload(void *context, unsigned link, const uint8_t *packet, size_t length,
                       uint64_t now_us)
{
    struct ncm_node *node = context;

    node->has_news = true;
    ncm_mix_receive(node->mix, link, packet, length, now_us);
}

static void on_drained(void *context)
{
    ((struct ncm_node *)context)->has_news = true;
}

static struct ncm_feeders feeders(void *context, unsigned link, unsigned lane,
                                  const struct ncm_backlog *backlog)
{
    return ncm_mix_feeders(((struct ncm_node *)context)->mix, link, lane, backlog);
}

static void send_control(void *context, unsigned link, const uint8_t *message, size_t length)
{
    ncm_links_send_control(((struct ncm_node *)context)->links, link, message, length);
}

static void activated(void *context, const struct ncm_share *share)
{
    const struct ncm_node *node = context;

    if (node->io.activated)
        node->io.activated(node->io.context, share);
}

static enum ncm_limit limit(void *context, unsigned link, unsigned lane, uint64_t now_us)
{
    const struct ncm_node *node = context;

    return node->entries[link].used ? ncm_links_limit(node->links, link, lane, now_us)
                                    : NCM_LIMIT_NONE;
}

static uint8_t *reserve(void *context, unsigned link, size_t length, uint64_t now_us)
{
    struct ncm_node *node = context;

    return node->entries[link].used ? ncm_links_reserve(node->links, link, length, now_us) : NULL;
}

static void commit(void *context, unsigned link, unsigned lane, size_t length, uint64_t now_us)
{
    ncm_links_commit(((struct ncm_node *)context)->links, link, lane, length, now_us);
}

static void deliver(void *context, unsigned sink, const uint8_t *datagram, size_t length)
{
    ncm_node_deliver(context, sink, datagram, length);
}

static void overloaded(void *context, const char *flow, const struct ncm_source_counters *counters,
                       uint64_t now_us)
{
    ncm_node_log_overload(context, flow, counters, now_us);
}

struct ncm_node *ncm_node_create(const struct ncm_node_config *config, const struct ncm_keys *keys,
                                 const struct ncm_node_io *io, uint64_t now_us)
{
    struct ncm_node *node = ncm_alloc(1, sizeof *node);
    struct ncm_link_hooks link_hooks = {node,       on_up,      on_down, on_control,
                                        on_payload, on_drained, feeders};
    struct ncm_mix_hooks mix_hooks = {node, limit, reserve, commit, deliver, overloaded};
    struct ncm_agent_hooks agent_hooks = {node, send_control, .activated = activated, io->logger};
    uint64_t seeds[2];

    io->wire.random(io->wire.context, seeds, sizeof seeds);
    node->io = *io;
    node->links = ncm_links_create(config->name, keys, &config->settings, &io->wire, &link_hooks,
                                   &io->logger);
    node->mix = agent_hooks.mix = ncm_mix_create(&mix_hooks, seeds[1]);
    node->agent = ncm_agent_create(config->name, &agent_hooks, seeds[0]);
    ncm_node_configure(node, config, keys, now_us);
    return node;
}

void ncm_node_destroy(struct ncm_node *node)
{
    if (!node)
        return;
    ncm_mix_destroy(node->mix);
    ncm_agent_destroy(node->agent);
    ncm_links_destroy(node->links);
    sodium_memzero(&node->keys, sizeof node->keys);
    free(node->neighbors);
    ncm_node_free_flows(node);
    free(node);
}

static void close_entry(struct ncm_node *node, unsigned link, uint64_t now_us)
{
    ncm_links_remove(node->links, link, now_us);
    ncm_agent_remove_link(node->agent, link, now_us);
    node->n_departing -= node->entries[link].departure.pending;
    node->entries[link] = (struct ncm_link_entry){0};
}

/* A link's number, or NCM_MAX_LINKS. */
static unsigned find_entry(const struct ncm_node *node, const struct ncm_link_id *id)
{
    unsigned link = 0;

    while (link < NCM_MAX_LINKS && (!node->entries[link].used ||
                                    !ncm_link_id_equal(&node->entries[link].neighbor.link, id)))
        link++;
    return link;
}

static unsigned open_entry(struct ncm_node *node, const struct ncm_link_id *id, uint64_t now_us)
{
    unsigned link = node->next_entry;

    /* At most half are configured, so the second time round a departing one makes way. */
    for (unsigned tried = 0; node->entries[link].used; tried++) {
        if (tried >= NCM_MAX_LINKS && node->entries[link].departure.pending)
            close_entry(node, link, now_us);
        else
            link = (link + 1) % NCM_MAX_LINKS;
    }
    node->next_entry = (link + 1) % NCM_MAX_LINKS;
    node->entries[link].used = true;
    ncm_links_add(node->links, link, id, now_us);
    return link;
}

static void configure_links(struct ncm_node *node, const struct ncm_node_config *config,
                            uint64_t now_us)
{
    node->n_departing = 0;
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++) {
        struct ncm_link_entry *entry = &node->entries[link];

        if (!entry->used ||
            ncm_node_config_find(config, &entry->neighbor.link) < config->n_neighbors) {
            entry->departure = (struct ncm_departure){0};
        } else if (!entry->departure.pending) {
            entry->departure = (struct ncm_departure){.pending = true, .at_us = now_us + LINGER_US};
            ncm_agent_set_link(node->agent, link, &entry->neighbor, true, now_us);
        }
        node->n_departing += entry->departure.pending;
    }
    for (unsigned i = 0; i < config->n_neighbors; i++) {
        unsigned link = find_entry(node, &config->neighbors[i].link);

        if (link == NCM_MAX_LINKS)
            link = open_entry(node, &config->neighbors[i].link, now_us);
        node->link_of[i] = link;
        node->entries[link].neighbor = config->neighbors[i];
        ncm_links_set_bandwidth(node->links, link, config->neighbors[i].bandwidth_bps);
        ncm_agent_set_link(node->agent, link, &config->neighbors[i], false, now_us);
    }
}

/* A link whose key is gone does not linger: the neighbour may no longer be trusted. */
static void configure_link_keys(struct ncm_node *node, uint64_t now_us)
{
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++) {
        const struct ncm_link_entry *entry = &node->entries[link];

        if (entry->departure.pending && entry->neighbor.public_key.given)
            close_entry(node, link, now_us);
        else if (entry->used)
            ncm_links_set_public_key(node->links, link, &entry->neighbor.public_key, now_us);
    }
}

static void set_link_mtu(struct ncm_node *node, unsigned mtu)
{
    struct ncm_settings settings = node->settings;

    settings.mtu = node->link_mtu = mtu;
    ncm_links_configure(node->links, &node->keys, &settings);
}

static void keep_config(struct ncm_node *node, const struct ncm_node_config *config)
{
    memcpy(node->name, config->name, sizeof node->name);
    node->settings = config->settings;
    node->n_neighbors = config->n_neighbors;
    free(node->neighbors);
    node->neighbors = ncm_copy(config->neighbors, node->n_neighbors, sizeof *node->neighbors);
}

void ncm_node_configure(struct ncm_node *node, const struct ncm_node_config *config,
                        const struct ncm_keys *keys, uint64_t now_us)
{
    if (config->settings.mtu != node->settings.mtu)
        node->larger_mtu = (struct ncm_departure){.pending = config->settings.mtu < node->link_mtu,
                                                  .at_us = now_us + LINGER_US};
    keep_config(node, config);
    node->keys = *keys;
    set_link_mtu(node, NCM_MAX(node->link_mtu, config->settings.mtu));
    ncm_node_configure_flows(node, config, now_us);
    configure_links(node, config, now_us);
    configure_link_keys(node, now_us);
}

void ncm_node_set_endpoints(struct ncm_node *node, unsigned neighbor,
                            const struct ncm_endpoints *endpoints, uint64_t now_us)
{
    ncm_links_set_endpoints(node->links, node->link_of[neighbor], endpoints, now_us);
}

bool ncm_node_link_arrived(const struct ncm_node *node, unsigned neighbor)
{
    return ncm_links_arrived(node->links, node->link_of[neighbor]);
}

const struct ncm_neighbor_config *ncm_node_link(const struct ncm_node *node, unsigned link)
{
    return node->entries[link].used ? &node->entries[link].neighbor : NULL;
}

void ncm_node_receive(struct ncm_node *node, const struct ncm_route *route, uint8_t *datagram,
                      size_t length, uint64_t now_us)
{
    node->now_us = now_us;
    if (!node->has_left)
        ncm_links_receive(node->links, route, datagram, length, now_us);
}

void ncm_node_submit(struct ncm_node *node, unsigned source, const uint8_t *datagram, size_t length,
                     uint64_t now_us)
{
    ncm_mix_submit(node->mix, source, datagram, length, now_us);
}

void ncm_node_submit_packet(struct ncm_node *node, const uint8_t *packet, size_t length,
                            uint64_t now_us)
{
    ncm_node_route(node, packet, length, now_us);
}

unsigned ncm_node_device_mtu(const struct ncm_node_config *config)
{
    size_t fitting = ncm_links_payload_max(config->settings.mtu) - ncm_packet_body_at(USUAL_MIXED) -
                     NCM_SYMBOL_HEADER - NCM_DATAGRAM_HEADER;

    return config->device.mtu ? config->device.mtu : (unsigned)NCM_MAX(fitting, LEAST_IPV6_MTU);
}

static uint64_t departure_time(const struct ncm_node *node, struct ncm_departure *departure,
                               uint64_t now_us)
{
    if (!departure->pending)
        return NCM_NEVER;
    if (!departure->replanned && ncm_agent_is_current(node->agent)) {
        departure->replanned = true;
        departure->at_us = NCM_MIN(departure->at_us, now_us + 2 * node->settings.latency_us);
    }
    return departure->at_us;
}

static uint64_t depart(struct ncm_node *node, uint64_t now_us)
{
    uint64_t next_us = departure_time(node, &node->leaving, now_us);
    uint64_t mtu_us = departure_time(node, &node->larger_mtu, now_us);
    bool any_up = false;

    if (mtu_us <= now_us) {
        set_link_mtu(node, node->settings.mtu);
        node->larger_mtu.pending = false;
        node->has_news = true;
    }
    next_us = NCM_MIN(next_us, mtu_us);
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++) {
        uint64_t at_us = departure_time(node, &node->entries[link].departure, now_us);

        if (at_us <= now_us) {
            close_entry(node, link, now_us);
            node->has_news = true;
        } else {
            next_us = NCM_MIN(next_us, at_us);
        }
        any_up = any_up || (node->leaving.pending && ncm_links_up(node->links, link));
    }
    if (node->leaving.pending && (!any_up || node->leaving.at_us <= now_us)) {
        for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
            if (node->entries[link].used)
                close_entry(node, link, now_us);
        node->has_left = true;
    }
    return next_us;
}

uint64_t ncm_node_run(struct ncm_node *node, uint64_t now_us)
{
    uint64_t next_us = NCM_NEVER;

    node->now_us = now_us;
    for (node->has_news = true; node->has_news && !node->has_left;) {
        uint64_t agent_us, mix_us, links_us;

        node->has_news = false;
        agent_us = ncm_agent_run(node->agent, now_us);
        ncm_node_tend_echoes(node, now_us);
        mix_us = ncm_mix_run(node->mix, now_us);
        links_us = ncm_links_run(node->links, now_us);
        next_us = node->n_departing || node->leaving.pending || node->larger_mtu.pending
                      ? depart(node, now_us)
                      : NCM_NEVER;
        next_us = NCM_MIN(NCM_MIN(next_us, agent_us), NCM_MIN(mix_us, links_us));
    }
    return node->has_left ? NCM_NEVER : next_us;
}

void ncm_node_note_stall(struct ncm_node *node, uint64_t from_us, uint64_t now_us)
{
    ncm_links_note_stall(node->links, from_us, now_us);
}

void ncm_node_leave(struct ncm_node *node, uint64_t now_us)
{
    if (node->leaving.pending)
        return;
    node->leaving = (struct ncm_departure){.pending = true, .at_us = now_us + LEAVE_US};
    ncm_agent_withdraw(node->agent, now_us);
}

bool ncm_node_has_left(const struct ncm_node *node)
{
    return node->has_left;
}

void ncm_node_status(const struct ncm_node *node, struct ncm_status *status)
{
    ncm_node_describe(node, true, status);
}

void ncm_node_traffic(const struct ncm_node *node, struct ncm_status *status)
{
    ncm_node_describe(node, false, status);
}
