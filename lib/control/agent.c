#include <stdlib.h>
#include <string.h>

#include "control/draft.h"
#include "node/agent_state.h"

/* Links detect their own failures, so only a faulty node can stall an epoch for this long. */
#define STALL_US (60 * NCM_SECOND)

struct envelope {
    struct ncm_agent *agent;
    unsigned link;
};

struct ncm_agent *ncm_agent_create(const char *name, const struct ncm_agent_hooks *hooks,
                                   uint64_t seed)
{
    struct ncm_agent *agent = ncm_alloc(1, sizeof *agent);

    ncm_copy_text(agent->name, sizeof agent->name, name);
    agent->hooks = *hooks;
    agent->rng.state = seed;
    agent->change_us = NCM_NEVER;
    return agent;
}

void ncm_agent_destroy(struct ncm_agent *agent)
{
    if (!agent)
        return;
    ncm_epoch_end(agent);
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
        free(agent->peers[link]);
    ncm_catalog_free(&agent->own);
    ncm_catalog_free(&agent->known);
    ncm_share_free(&agent->running);
    free(agent);
}

void ncm_agent_change(struct ncm_agent *agent, uint64_t delay_us)
{
    uint64_t at_us = agent->now_us + delay_us + ncm_rng_below(&agent->rng, (uint32_t)delay_us / 2);

    agent->change_us = NCM_MIN(agent->change_us, at_us);
}

static bool same_ends(const struct ncm_catalog *a, const struct ncm_catalog *b)
{
    if (a->n_nodes != b->n_nodes || a->n_offers != b->n_offers || a->n_demands != b->n_demands)
        return false;
    for (unsigned i = 0; i < a->n_offers; i++)
        if (strcmp(a->offers[i].flow, b->offers[i].flow) != 0 ||
            a->offers[i].units != b->offers[i].units || a->offers[i].stream != b->offers[i].stream)
            return false;
    for (unsigned i = 0; i < a->n_demands; i++)
        if (strcmp(a->demands[i].flow, b->demands[i].flow) != 0)
            return false;
    return true;
}

void ncm_agent_configure(struct ncm_agent *agent, const struct ncm_node_config *config,
                         const uint64_t *streams, uint64_t now_us)
{
    struct ncm_catalog listed = {.n_nodes = 1}, own = {0};

    agent->now_us = now_us;
    for (unsigned i = 0; i < config->n_sources; i++) {
        struct ncm_offer *offer = NCM_APPEND(listed.offers, listed.n_offers);

        ncm_copy_text(offer->flow, sizeof offer->flow, config->sources[i].flow);
        ncm_copy_text(offer->source, sizeof offer->source, agent->name);
        offer->units = config->sources[i].units;
        offer->stream = streams[i];
    }
    for (unsigned i = 0; i < config->n_sinks; i++) {
        struct ncm_demand *demand = NCM_APPEND(listed.demands, listed.n_demands);

        ncm_copy_text(demand->terminal, sizeof demand->terminal, agent->name);
        ncm_copy_text(demand->flow, sizeof demand->flow, config->sinks[i].flow);
    }
    ncm_catalog_merge(&own, &listed);
    ncm_catalog_free(&listed);
    if (!same_ends(&own, &agent->own))
        ncm_agent_change(agent, NCM_AFTER_GAIN_US);
    ncm_catalog_free(&agent->own);
    agent->own = own;
    if (ncm_settings_differ(&agent->settings, &config->settings, NULL, 0)) {
        agent->settings = config->settings;
        ncm_agent_change(agent, NCM_AFTER_GAIN_US);
        ncm_peer_greet_all(agent);
    }
}

void ncm_agent_withdraw(struct ncm_agent *agent, uint64_t now_us)
{
    agent->now_us = now_us;
    agent->withdrawn = true;
    ncm_agent_change(agent, NCM_AFTER_LOSS_US);
    ncm_peer_greet_all(agent);
}

static void send_bytes(void *context, const uint8_t *bytes, size_t length)
{
    const struct envelope *to = context;

    to->agent->hooks.send(to->agent->hooks.context, to->link, bytes, length);
}

void ncm_agent_send(struct ncm_agent *agent, unsigned link, const struct ncm_message *message)
{
    agent->sent++;
    ncm_message_encode(message, send_bytes, &(struct envelope){agent, link});
}

static bool take_message(void *context, const struct ncm_message *message)
{
    const struct envelope *from = context;
    struct ncm_agent *agent = from->agent;
    const struct ncm_peer *peer = agent->peers[from->link];

    if (message->kind == NCM_HELLO) {
        ncm_peer_take_hello(agent, from->link, &message->hello);
        return true;
    }
    if (!peer->greeted)
        return false;
    if (message->kind != NCM_STEP)
        return ncm_epoch_take(agent, from->link, message);
    if (!peer->joined || peer->left)
        return true; /* of another epoch */
    agent->heard_us = agent->now_us;
    return agent->phase == NCM_EPOCH_OPEN && ncm_wave_take(agent, peer->port, &message->step);
}

void ncm_agent_receive(struct ncm_agent *agent, unsigned link, const uint8_t *message,
                       size_t length, uint64_t now_us)
{
    agent->now_us = now_us;
    agent->received++;
    if (!ncm_message_decode(message, length, take_message, &(struct envelope){agent, link}))
        agent->rejected++;
}

static uint64_t stall_time(const struct ncm_agent *agent)
{
    bool awaits_others = agent->site.parent == NCM_NO_PORT &&
                         (agent->phase == NCM_EPOCH_EXPLORING || agent->conductor.busy);

    return awaits_others ? agent->heard_us + STALL_US : NCM_NEVER;
}

static uint64_t next_epoch_time(const struct ncm_agent *agent)
{
    uint64_t stall_us = stall_time(agent), awaited_us = ncm_peer_awaited_until(agent);

    return NCM_MAX(NCM_MIN(agent->change_us, stall_us), awaited_us);
}

uint64_t ncm_agent_run(struct ncm_agent *agent, uint64_t now_us)
{
    uint64_t step_us = NCM_NEVER, epoch_us;

    agent->now_us = now_us;
    if (now_us >= next_epoch_time(agent)) {
        if (now_us >= stall_time(agent))
            ncm_log(&agent->hooks.logger, NCM_LOG_WARNING,
                    "epoch %llu has stalled, as some node does not answer; starting another",
                    (unsigned long long)agent->epoch.number);
        ncm_epoch_start(agent);
    }
    while (agent->phase == NCM_EPOCH_OPEN) {
        if (agent->conductor.root && !agent->conductor.busy)
            step_us = ncm_conductor_proceed(agent);
        if (!ncm_wave_flush(agent))
            break;
        ncm_conductor_digest(agent);
    }
    epoch_us = next_epoch_time(agent);
    return NCM_MIN(step_us, epoch_us);
}

bool ncm_agent_is_current(const struct ncm_agent *agent)
{
    return agent->change_us == NCM_NEVER && agent->running.current;
}
