/*
 * Any change starts an epoch: a fresh spanning tree, rooted at the node that saw the change. This
 * is the echo algorithm with extinction. A node joins any epoch higher than its own, so only the
 * highest completes, and its echoes gather the catalogue on their way to the root.
 *
 * Channels keep order, so a neighbour's later messages belong to the epoch that it last joined,
 * and its catalogue comes before its first step.
 */
#include <string.h>

#include "control/draft.h"
#include "node/agent_state.h"

static int compare_epochs(const struct ncm_epoch_id *a, const struct ncm_epoch_id *b)
{
    if (a->number != b->number)
        return a->number < b->number ? -1 : 1;
    return strcmp(a->root, b->root);
}

void ncm_epoch_end(struct ncm_agent *agent)
{
    for (unsigned port = 0; port < agent->site.n_ports; port++) {
        struct ncm_peer *peer = ncm_agent_peer(agent, port);

        peer->port = NCM_NO_PORT;
        peer->joined = peer->left = false;
    }
    ncm_root_destroy(agent->conductor.root);
    ncm_search_destroy(agent->search);
    ncm_draft_destroy(agent->draft);
    ncm_share_free(&agent->installed);
    ncm_site_free(&agent->site);
    agent->conductor = (struct ncm_conductor){0};
    agent->wave = (struct ncm_wave){0};
    agent->clock = (struct ncm_clock){0};
    agent->search = NULL;
    agent->draft = NULL;
    agent->phase = NCM_EPOCH_NONE;
    agent->running.current = false;
}

static void send_to_all_but(struct ncm_agent *agent, unsigned port,
                            const struct ncm_message *message)
{
    for (unsigned i = 0; i < agent->site.n_ports; i++)
        if (i != port)
            ncm_agent_send(agent, agent->site.ports[i].link, message);
}

static void open_epoch(struct ncm_agent *agent, unsigned from)
{
    struct ncm_site *site = &agent->site;
    char refusal[200];

    send_to_all_but(agent, from,
                    &(struct ncm_message){.kind = NCM_CATALOG, .catalog = &site->catalog});
    ncm_site_open(site);
    ncm_catalog_copy(&agent->known, &site->catalog);
    agent->reachable = site->catalog.wanted;
    agent->outlook = NCM_OUTLOOK_SEARCHING;
    agent->search = ncm_search_create(site, ncm_share_recall(&agent->running, site));
    agent->phase = NCM_EPOCH_OPEN;
    ncm_log(&agent->hooks.logger, NCM_LOG_DEBUG, "epoch %llu has %u nodes, with root %s",
            (unsigned long long)agent->epoch.number, site->catalog.n_nodes, agent->epoch.root);
    ncm_agent_refusal(agent, refusal, sizeof refusal);
    if (refusal[0])
        ncm_log(&agent->hooks.logger, NCM_LOG_WARNING, "%s", refusal);
    if (site->parent == NCM_NO_PORT)
        ncm_conductor_open(agent);
}

static void echo_if_complete(struct ncm_agent *agent)
{
    struct ncm_site *site = &agent->site;
    struct ncm_message echo = {.kind = NCM_ECHO, .epoch = agent->epoch, .catalog = &site->catalog};

    for (unsigned port = 0; port < site->n_ports; port++)
        if (!ncm_agent_peer(agent, port)->joined)
            return;
    if (site->parent == NCM_NO_PORT) {
        open_epoch(agent, NCM_NO_PORT);
        return;
    }
    agent->phase = NCM_EPOCH_ECHOED;
    ncm_agent_send(agent, site->ports[site->parent].link, &echo);
}

static void add_port(struct ncm_agent *agent, unsigned link)
{
    struct ncm_peer *peer = agent->peers[link];
    struct ncm_port *port = NCM_APPEND(agent->site.ports, agent->site.n_ports);
    bool withdrawn = agent->withdrawn || peer->withdrawn || peer->hello.withdrawn;

    peer->port = agent->site.n_ports - 1;
    peer->unacked = peer->owed = 0;
    memcpy(port->name, peer->name, sizeof port->name);
    port->link = link;
    port->cost = peer->cost;
    port->n_in = !withdrawn && (peer->direction & NCM_IN) ? peer->capacity : 0;
    port->n_out = !withdrawn && (peer->direction & NCM_OUT) ? peer->capacity : 0;
}

/* The epoch sees the node as it is now, so no change is left waiting. */
static void join(struct ncm_agent *agent, const struct ncm_epoch_id *epoch, struct ncm_peer *parent)
{
    struct ncm_site *site = &agent->site;

    ncm_epoch_end(agent);
    agent->epoch = *epoch;
    agent->phase = NCM_EPOCH_EXPLORING;
    agent->change_us = NCM_NEVER;
    agent->heard_us = agent->now_us;
    memcpy(site->name, agent->name, sizeof site->name);
    site->settings = agent->settings;
    site->rng.state = ncm_rng_next(&agent->rng);
    ncm_catalog_merge(&site->catalog,
                      agent->withdrawn ? &(struct ncm_catalog){.n_nodes = 1} : &agent->own);
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
        if (ncm_peer_usable(agent->peers[link]))
            add_port(agent, link);
    site->parent = parent ? parent->port : NCM_NO_PORT;
    if (parent)
        parent->joined = true;
    send_to_all_but(agent, site->parent,
                    &(struct ncm_message){.kind = NCM_EXPLORE, .epoch = *epoch});
    echo_if_complete(agent);
}

void ncm_epoch_start(struct ncm_agent *agent)
{
    struct ncm_epoch_id epoch = {.number = ++agent->highest_epoch};

    memcpy(epoch.root, agent->name, sizeof epoch.root);
    agent->holding = false;
    join(agent, &epoch, NULL);
}

static bool take_catalog(struct ncm_agent *agent, const struct ncm_peer *peer,
                         const struct ncm_catalog *catalog)
{
    if (!peer->joined || peer->left || agent->phase == NCM_EPOCH_OPEN)
        return true;
    if (agent->phase != NCM_EPOCH_ECHOED)
        return false;
    ncm_catalog_free(&agent->site.catalog);
    ncm_catalog_merge(&agent->site.catalog, catalog);
    open_epoch(agent, peer->port);
    return true;
}

bool ncm_epoch_take(struct ncm_agent *agent, unsigned link, const struct ncm_message *message)
{
    struct ncm_peer *peer = agent->peers[link];
    int order = compare_epochs(&message->epoch, &agent->epoch);

    if (message->kind == NCM_CATALOG)
        return take_catalog(agent, peer, message->catalog);
    agent->highest_epoch = NCM_MAX(agent->highest_epoch, message->epoch.number);
    if (order > 0 && message->kind == NCM_EXPLORE && ncm_peer_usable(peer) && !agent->holding) {
        join(agent, &message->epoch, peer);
        return true;
    }
    peer->left = peer->joined;
    if (order != 0 || peer->port == NCM_NO_PORT || peer->joined)
        return true;
    peer->joined = true;
    if (message->kind == NCM_ECHO) {
        struct ncm_port *port = &agent->site.ports[peer->port];

        port->child = true;
        port->has_ends = message->catalog->n_offers || message->catalog->n_demands;
        ncm_catalog_merge(&agent->site.catalog, message->catalog);
    }
    echo_if_complete(agent);
    return true;
}
