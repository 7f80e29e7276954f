/* Joins the links, the agent and the data plane, and keeps them in step with the configuration. */
#include "node/node.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#include "control/agent.h"

/* The longest that a node lingers while its traffic moves elsewhere. Somebody is waiting for it. */
#define LEAVE_US (3 * NCM_SECOND)
/* The same for what a reload has removed, where the other nodes' reloads may be yet to come. */
#define LINGER_US (10 * NCM_SECOND)

/* Something that stays until a plan without it runs, and the plan before has drained. */
struct departure {
    bool pending, replanned;
    uint64_t at_us;
};

struct slot {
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
    struct ncm_settings settings;
    unsigned link_mtu;
    struct departure larger_mtu; /* the running plan's packets need it */
    unsigned link_of[NCM_MAX_NEIGHBORS];
    unsigned n_neighbors;
    struct slot slots[NCM_MAX_LINKS];
    unsigned next_slot; /* goes round, since a draining plan may still name a number just freed */
    unsigned n_departing;
    struct departure leaving;
    bool has_left;
    bool stirred; /* a link has handed something up */
};

static void on_up(void *context, unsigned link, uint64_t now_us)
{
    struct ncm_node *node = context;

    node->stirred = true;
    ncm_agent_link_up(node->agent, link, now_us);
}

static void on_down(void *context, unsigned link, uint64_t now_us)
{
    struct ncm_node *node = context;

    node->stirred = true;
    ncm_agent_link_down(node->agent, link, now_us);
}

static void on_control(void *context, unsigned link, const uint8_t *message, size_t length,
                       uint64_t now_us)
{
    struct ncm_node *node = context;

    node->stirred = true;
    ncm_agent_receive(node->agent, link, message, length, now_us);
}

static void on_payload(void *context, unsigned link, const uint8_t *packet, size_t length,
                       uint64_t now_us)
{
    struct ncm_node *node = context;

    node->stirred = true;
    ncm_mix_receive(node->mix, link, packet, length, now_us);
}

static void send_control(void *context, unsigned link, const uint8_t *message, size_t length)
{
    ncm_links_send_control(((struct ncm_node *)context)->links, link, message, length);
}

static void install(void *context, const struct ncm_code *code, const struct ncm_share *share,
                    uint64_t now_us)
{
    struct ncm_node *node = context;

    ncm_mix_install(node->mix, code, now_us);
    if (node->io.installed)
        node->io.installed(node->io.context, share);
}

static void align(void *context, uint32_t plan, uint64_t offset_us)
{
    ncm_mix_align(((struct ncm_node *)context)->mix, plan, offset_us);
}

static void activate(void *context, uint32_t plan, uint64_t now_us)
{
    ncm_mix_activate(((struct ncm_node *)context)->mix, plan, now_us);
}

static bool link_ready(void *context, unsigned link)
{
    const struct ncm_node *node = context;

    return !node->slots[link].used || ncm_links_ready(node->links, link);
}

static uint8_t *reserve(void *context, unsigned link, size_t length, uint64_t now_us)
{
    struct ncm_node *node = context;

    return node->slots[link].used ? ncm_links_reserve(node->links, link, length, now_us) : NULL;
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
    struct ncm_agent_hooks agent_hooks = {node,     send_control, install, align,
                                          activate, io->logger,   {0}};
    uint64_t seeds[2];

    io->wire.random(io->wire.context, seeds, sizeof seeds);
    node->io = *io;
    node->links =
        ncm_links_create(config->name, key, &config->settings, &io->wire, &link_hooks, &io->logger);
    node->agent = ncm_agent_create(config->name, &agent_hooks, seeds[0]);
    node->mix = ncm_mix_create(&mix_hooks, seeds[1]);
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

static void close_slot(struct ncm_node *node, unsigned link, uint64_t now_us)
{
    ncm_links_remove(node->links, link, now_us);
    ncm_agent_remove_link(node->agent, link, now_us);
    node->n_departing -= node->slots[link].departure.pending;
    node->slots[link] = (struct slot){0};
}

/* A neighbour's link, or NCM_MAX_LINKS. */
static unsigned find_slot(const struct ncm_node *node, const char *neighbor)
{
    unsigned link = 0;

    while (link < NCM_MAX_LINKS &&
           (!node->slots[link].used || strcmp(node->slots[link].neighbor.name, neighbor) != 0))
        link++;
    return link;
}

static unsigned open_slot(struct ncm_node *node, const char *neighbor, uint64_t now_us)
{
    unsigned link = node->next_slot;

    /* At most half are configured, so the second time round a departing one makes way. */
    for (unsigned tried = 0; node->slots[link].used; tried++) {
        if (tried >= NCM_MAX_LINKS && node->slots[link].departure.pending)
            close_slot(node, link, now_us);
        else
            link = (link + 1) % NCM_MAX_LINKS;
    }
    node->next_slot = (link + 1) % NCM_MAX_LINKS;
    node->slots[link].used = true;
    ncm_links_add(node->links, link, neighbor, now_us);
    return link;
}

static bool lists(const struct ncm_node_config *config, const char *neighbor)
{
    for (unsigned i = 0; i < config->n_neighbors; i++)
        if (!strcmp(config->neighbors[i].name, neighbor))
            return true;
    return false;
}

static void configure_links(struct ncm_node *node, const struct ncm_node_config *config,
                            uint64_t now_us)
{
    node->n_departing = 0;
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++) {
        struct slot *slot = &node->slots[link];

        if (!slot->used || lists(config, slot->neighbor.name)) {
            slot->departure = (struct departure){0};
        } else if (!slot->departure.pending) {
            slot->departure = (struct departure){.pending = true, .at_us = now_us + LINGER_US};
            ncm_agent_set_link(node->agent, link, &slot->neighbor, true, now_us);
        }
        node->n_departing += slot->departure.pending;
    }
    for (unsigned i = 0; i < config->n_neighbors; i++) {
        unsigned link = find_slot(node, config->neighbors[i].name);

        if (link == NCM_MAX_LINKS)
            link = open_slot(node, config->neighbors[i].name, now_us);
        node->link_of[i] = link;
        node->slots[link].neighbor = config->neighbors[i];
        ncm_agent_set_link(node->agent, link, &config->neighbors[i], false, now_us);
    }
    node->n_neighbors = config->n_neighbors;
}

static void set_link_mtu(struct ncm_node *node, unsigned mtu)
{
    struct ncm_settings settings = node->settings;

    settings.mtu = node->link_mtu = mtu;
    ncm_links_configure(node->links, node->key, &settings);
}

void ncm_node_configure(struct ncm_node *node, const struct ncm_node_config *config,
                        const uint8_t key[NCM_KEY_SIZE], uint64_t now_us)
{
    uint64_t streams[NCM_MAX_FLOWS];

    if (config->settings.mtu != node->settings.mtu)
        node->larger_mtu = (struct departure){.pending = config->settings.mtu < node->link_mtu,
                                              .at_us = now_us + LINGER_US};
    node->settings = config->settings;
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

static bool is_up(const struct ncm_node *node, unsigned link)
{
    struct ncm_link_status status;

    if (!node->slots[link].used)
        return false;
    ncm_links_status(node->links, link, &status);
    return status.up;
}

bool ncm_node_link_up(const struct ncm_node *node, unsigned neighbor)
{
    return is_up(node, node->link_of[neighbor]);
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
        node->stirred = true;
    }
    next_us = NCM_MIN(next_us, mtu_us);
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++) {
        uint64_t at_us = departure_time(node, &node->slots[link].departure, now_us);

        if (at_us <= now_us) {
            close_slot(node, link, now_us);
            node->stirred = true;
        } else {
            next_us = NCM_MIN(next_us, at_us);
        }
        any_up = any_up || (node->leaving.pending && is_up(node, link));
    }
    if (node->leaving.pending && (!any_up || node->leaving.at_us <= now_us)) {
        for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
            if (node->slots[link].used)
                close_slot(node, link, now_us);
        node->has_left = true;
    }
    return next_us;
}

uint64_t ncm_node_run(struct ncm_node *node, uint64_t now_us)
{
    uint64_t next_us = NCM_NEVER;

    for (node->stirred = true; node->stirred && !node->has_left;) {
        uint64_t agent_us, mix_us, links_us;

        node->stirred = false;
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

void ncm_node_status(const struct ncm_node *node, struct ncm_node_status *status)
{
    memset(status, 0, sizeof *status);
    ncm_agent_status(node->agent, &status->agent);
    for (unsigned i = 0; i < node->n_neighbors && !node->has_left; i++) {
        struct ncm_neighbor_status *neighbor = &status->neighbors[i];

        ncm_links_status(node->links, node->link_of[i], &neighbor->link);
        ncm_copy_text(neighbor->mismatch, sizeof neighbor->mismatch,
                      ncm_agent_mismatch(node->agent, node->link_of[i]));
    }
    ncm_links_drops(node->links, status->link_drops);
    ncm_mix_status(node->mix, &status->mix);
    status->leaving = node->leaving.pending;
}
