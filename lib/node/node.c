/* Joins the links, the agent and the data plane, and keeps them in step with the configuration. */
#include "node/node.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#include "control/agent.h"
#include "link/links.h"

/* The longest that a node lingers while its traffic moves elsewhere. Somebody is waiting for it. */
#define LEAVE_US (3 * NCM_SECOND)
/* The same for what a reload has removed, where the other nodes' reloads may be yet to come. */
#define LINGER_US (10 * NCM_SECOND)

/* Something that stays until a plan without it runs, and the plan before has drained. */
struct departure {
    bool pending, replanned;
    uint64_t at_us;
};

struct link_entry {
    bool used;
    struct ncm_neighbor_config neighbor;
    struct departure departure;
};

struct ncm_node {
    struct ncm_node_io io;
    struct ncm_links *links;
    struct ncm_agent *agent;
    struct ncm_mix *mix;
    uint8_t key[NCM_KEY_SIZE];
    struct ncm_node_config config;
    unsigned link_mtu;
    struct departure larger_mtu; /* the running plan's packets need it */
    unsigned link_of[NCM_MAX_NEIGHBORS];
    struct link_entry entries[NCM_MAX_LINKS];
    unsigned next_entry; /* goes round, since a draining plan may still name a number just freed */
    unsigned n_departing;
    struct departure leaving;
    bool has_left;
    bool has_news; /* a link has handed something up */
};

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

static void send_control(void *context, unsigned link, const uint8_t *message, size_t length)
{
    ncm_links_send_control(((struct ncm_node *)context)->links, link, message, length);
}

static void installed(void *context, const struct ncm_share *share)
{
    const struct ncm_node *node = context;

    if (node->io.installed)
        node->io.installed(node->io.context, share);
}

static bool link_ready(void *context, unsigned link)
{
    const struct ncm_node *node = context;

    return !node->entries[link].used || ncm_links_ready(node->links, link);
}

static uint8_t *reserve(void *context, unsigned link, size_t length, uint64_t now_us)
{
    struct ncm_node *node = context;

    return node->entries[link].used ? ncm_links_reserve(node->links, link, length, now_us) : NULL;
}

static void commit(void *context, unsigned link, size_t length, uint64_t now_us)
{
    ncm_links_commit(((struct ncm_node *)context)->links, link, length, now_us);
}

static void deliver(void *context, unsigned sink, const uint8_t *datagram, size_t length)
{
    const struct ncm_node *node = context;

    node->io.deliver(node->io.context, sink, datagram, length);
}

struct ncm_node *ncm_node_create(const struct ncm_node_config *config,
                                 const uint8_t key[NCM_KEY_SIZE], const struct ncm_node_io *io,
                                 uint64_t now_us)
{
    struct ncm_node *node = ncm_alloc(1, sizeof *node);
    struct ncm_link_hooks link_hooks = {node, on_up, on_down, on_control, on_payload};
    struct ncm_mix_hooks mix_hooks = {node, link_ready, reserve, commit, deliver};
    struct ncm_agent_hooks agent_hooks = {node, send_control, .installed = installed, io->logger};
    uint64_t seeds[2];

    io->wire.random(io->wire.context, seeds, sizeof seeds);
    node->io = *io;
    node->links =
        ncm_links_create(config->name, key, &config->settings, &io->wire, &link_hooks, &io->logger);
    node->mix = agent_hooks.mix = ncm_mix_create(&mix_hooks, seeds[1]);
    node->agent = ncm_agent_create(config->name, &agent_hooks, seeds[0]);
    ncm_node_configure(node, config, key, now_us);
    return node;
}

void ncm_node_destroy(struct ncm_node *node)
{
    if (!node)
        return;
    ncm_mix_destroy(node->mix);
    ncm_agent_destroy(node->agent);
    ncm_links_destroy(node->links);
    sodium_memzero(node->key, sizeof node->key);
    free(node);
}

static void close_entry(struct ncm_node *node, unsigned link, uint64_t now_us)
{
    ncm_links_remove(node->links, link, now_us);
    ncm_agent_remove_link(node->agent, link, now_us);
    node->n_departing -= node->entries[link].departure.pending;
    node->entries[link] = (struct link_entry){0};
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
        struct link_entry *entry = &node->entries[link];

        if (!entry->used ||
            ncm_node_config_find(config, &entry->neighbor.link) < config->n_neighbors) {
            entry->departure = (struct departure){0};
        } else if (!entry->departure.pending) {
            entry->departure = (struct departure){.pending = true, .at_us = now_us + LINGER_US};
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
        ncm_agent_set_link(node->agent, link, &config->neighbors[i], false, now_us);
    }
}

static void set_link_mtu(struct ncm_node *node, unsigned mtu)
{
    struct ncm_settings settings = node->config.settings;

    settings.mtu = node->link_mtu = mtu;
    ncm_links_configure(node->links, node->key, &settings);
}

void ncm_node_configure(struct ncm_node *node, const struct ncm_node_config *config,
                        const uint8_t key[NCM_KEY_SIZE], uint64_t now_us)
{
    uint64_t streams[NCM_MAX_FLOWS];

    if (config->settings.mtu != node->config.settings.mtu)
        node->larger_mtu = (struct departure){.pending = config->settings.mtu < node->link_mtu,
                                              .at_us = now_us + LINGER_US};
    node->config = *config;
    memcpy(node->key, key, sizeof node->key);
    set_link_mtu(node, NCM_MAX(node->link_mtu, config->settings.mtu));
    ncm_mix_configure(node->mix, config, now_us);
    for (unsigned i = 0; i < config->n_sources; i++)
        streams[i] = ncm_mix_stream(node->mix, i);
    ncm_agent_configure(node->agent, config, streams, now_us);
    configure_links(node, config, now_us);
}

void ncm_node_set_endpoint(struct ncm_node *node, unsigned neighbor,
                           const struct ncm_endpoint *endpoint, uint64_t now_us)
{
    ncm_links_set_endpoint(node->links, node->link_of[neighbor], endpoint, now_us);
}

bool ncm_node_link_arrived(const struct ncm_node *node, unsigned neighbor)
{
    return ncm_links_arrived(node->links, node->link_of[neighbor]);
}

void ncm_node_receive(struct ncm_node *node, const struct ncm_route *route, uint8_t *datagram,
                      size_t length, uint64_t now_us)
{
    if (!node->has_left)
        ncm_links_receive(node->links, route, datagram, length, now_us);
}

void ncm_node_submit(struct ncm_node *node, unsigned source, const uint8_t *datagram, size_t length,
                     uint64_t now_us)
{
    ncm_mix_submit(node->mix, source, datagram, length, now_us);
}

static uint64_t departure_time(const struct ncm_node *node, struct departure *departure,
                               uint64_t now_us)
{
    if (!departure->pending)
        return NCM_NEVER;
    if (!departure->replanned && ncm_agent_is_current(node->agent)) {
        departure->replanned = true;
        departure->at_us = NCM_MIN(departure->at_us, now_us + 2 * node->config.settings.latency_us);
    }
    return departure->at_us;
}

static uint64_t depart(struct ncm_node *node, uint64_t now_us)
{
    uint64_t next_us = departure_time(node, &node->leaving, now_us);
    uint64_t mtu_us = departure_time(node, &node->larger_mtu, now_us);
    bool any_up = false;

    if (mtu_us <= now_us) {
        set_link_mtu(node, node->config.settings.mtu);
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

    for (node->has_news = true; node->has_news && !node->has_left;) {
        uint64_t agent_us, mix_us, links_us;

        node->has_news = false;
        agent_us = ncm_agent_run(node->agent, now_us);
        mix_us = ncm_mix_run(node->mix, now_us);
        links_us = ncm_links_run(node->links, now_us);
        next_us = node->n_departing || node->leaving.pending || node->larger_mtu.pending
                      ? depart(node, now_us)
                      : NCM_NEVER;
        next_us = NCM_MIN(NCM_MIN(next_us, agent_us), NCM_MIN(mix_us, links_us));
    }
    return node->has_left ? NCM_NEVER : next_us;
}

void ncm_node_leave(struct ncm_node *node, uint64_t now_us)
{
    if (node->leaving.pending)
        return;
    node->leaving = (struct departure){.pending = true, .at_us = now_us + LEAVE_US};
    ncm_agent_withdraw(node->agent, now_us);
}

bool ncm_node_has_left(const struct ncm_node *node)
{
    return node->has_left;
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

static void describe_flows(const struct ncm_node *node, struct ncm_status *status)
{
    const struct ncm_node_config *config = &node->config;
    struct ncm_mix_status mix;

    ncm_mix_status(node->mix, &mix);
    for (unsigned i = 0; i < config->n_sources; i++) {
        struct ncm_source_status *source = NCM_APPEND(status->sources, status->n_sources);

        memcpy(source->flow, config->sources[i].flow, sizeof source->flow);
        source->units = config->sources[i].units;
        source->counters = mix.sources[i];
    }
    for (unsigned i = 0; i < config->n_sinks; i++) {
        struct ncm_sink_status *sink = NCM_APPEND(status->sinks, status->n_sinks);

        memcpy(sink->flow, config->sinks[i].flow, sizeof sink->flow);
        ncm_format_address(sink->deliver, &config->sinks[i].deliver);
        sink->counters = mix.sinks[i];
    }
    status->mixed_packets = mix.mixed_packets;
    status->plain_packets = mix.plain_packets;
    for (unsigned drop = 0; drop < NCM_MIX_DROPS; drop++)
        ncm_status_add_drop(status, ncm_mix_drop_names[drop], mix.drops[drop]);
}

void ncm_node_status(const struct ncm_node *node, struct ncm_status *status)
{
    const struct ncm_node_config *config = &node->config;
    uint64_t drops[NCM_LINK_DROPS];

    *status = (struct ncm_status){
        .version = NCM_VERSION, .leaving = node->leaving.pending, .settings = config->settings};
    memcpy(status->name, config->name, sizeof status->name);
    ncm_agent_status(node->agent, &status->agent);
    for (unsigned i = 0; i < config->n_neighbors; i++) {
        struct ncm_neighbor_status *neighbor = NCM_APPEND(status->neighbors, status->n_neighbors);

        neighbor->config = config->neighbors[i];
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
