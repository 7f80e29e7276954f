/* Hands each message to the part that owns it, and makes and ends what lasts for one epoch. */
#include "control/agent.h"

#include <stdlib.h>

#include "control/conductor.h"
#include "control/epoch.h"
#include "control/service.h"
#include "control/wave.h"

/* Links detect their own failures, so only a faulty node can stall an epoch for this long. */
#define STALL_US (60 * NCM_SECOND)

struct ncm_agent {
    struct ncm_self self;
    struct ncm_peers peers;
    struct ncm_service service;
    struct ncm_epoch epoch;
    struct ncm_commit commit;
    uint64_t received, rejected;
    uint64_t heard_us; /* of the last message in the epoch */

    /* While the epoch is open. */
    struct ncm_search *search;
    struct ncm_wave wave;
    struct ncm_conductor *conductor; /* at the root */
};

struct ncm_agent *ncm_agent_create(const char *name, const struct ncm_agent_hooks *hooks,
                                   uint64_t seed)
{
    struct ncm_agent *agent = ncm_alloc(1, sizeof *agent);

    agent->self = (struct ncm_self){.hooks = *hooks, .rng = {seed}};
    ncm_copy_text(agent->self.name, sizeof agent->self.name, name);
    agent->peers = (struct ncm_peers){.self = &agent->self, .change_us = NCM_NEVER};
    agent->service.self = agent->commit.self = &agent->self;
    agent->epoch.peers = &agent->peers;
    return agent;
}

static void end_epoch(struct ncm_agent *agent)
{
    ncm_conductor_destroy(agent->conductor);
    ncm_search_destroy(agent->search);
    ncm_commit_close(&agent->commit);
    ncm_epoch_end(&agent->epoch);
    agent->conductor = NULL;
    agent->search = NULL;
}

static void begin_if_open(struct ncm_agent *agent)
{
    struct ncm_site *site = &agent->epoch.site;

    if (agent->epoch.phase != NCM_EPOCH_OPEN || agent->search)
        return;
    ncm_service_open(&agent->service, site);
    ncm_commit_open(&agent->commit, site, agent->epoch.id.number);
    agent->search = ncm_search_create(site, ncm_share_recall(&agent->commit.running, site));
    agent->wave = (struct ncm_wave){&agent->peers, site, agent->search, .commit = &agent->commit};
    if (site->parent == NCM_NO_ADJ)
        agent->conductor = ncm_conductor_create(&agent->self, site, &agent->commit.running);
}

static void join_epoch(struct ncm_agent *agent, const struct ncm_epoch_id *id, unsigned parent)
{
    end_epoch(agent);
    agent->heard_us = agent->self.now_us;
    ncm_epoch_join(&agent->epoch, id, parent,
                   agent->peers.withdrawn ? &(struct ncm_catalog){0}
                                          : ncm_service_own(&agent->service));
    begin_if_open(agent);
}

void ncm_agent_destroy(struct ncm_agent *agent)
{
    if (!agent)
        return;
    end_epoch(agent);
    ncm_commit_free(&agent->commit);
    ncm_service_free(&agent->service);
    ncm_peers_free(&agent->peers);
    free(agent);
}

void ncm_agent_configure(struct ncm_agent *agent, const struct ncm_node_config *config,
                         const uint64_t *streams, uint64_t now_us)
{
    agent->self.now_us = now_us;
    if (ncm_service_configure(&agent->service, config, streams))
        ncm_peers_change(&agent->peers, NCM_AFTER_GAIN_US);
    ncm_peers_configure(&agent->peers, &config->settings);
}

void ncm_agent_withdraw(struct ncm_agent *agent, uint64_t now_us)
{
    agent->self.now_us = now_us;
    ncm_peers_withdraw(&agent->peers);
}

void ncm_agent_set_link(struct ncm_agent *agent, unsigned link,
                        const struct ncm_neighbor_config *neighbor, bool withdrawn, uint64_t now_us)
{
    agent->self.now_us = now_us;
    ncm_peers_set(&agent->peers, link, neighbor, withdrawn);
}

void ncm_agent_remove_link(struct ncm_agent *agent, unsigned link, uint64_t now_us)
{
    ncm_agent_link_down(agent, link, now_us);
    ncm_peers_remove(&agent->peers, link);
}

void ncm_agent_link_up(struct ncm_agent *agent, unsigned link, uint64_t now_us)
{
    agent->self.now_us = now_us;
    ncm_peers_up(&agent->peers, link);
}

void ncm_agent_link_down(struct ncm_agent *agent, unsigned link, uint64_t now_us)
{
    agent->self.now_us = now_us;
    if (!ncm_peers_down(&agent->peers, link))
        return;
    /* The upstream end of a broken path is the nearer to its source, so as root it is quicker. */
    agent->peers.leads |= ncm_share_sends_on(&agent->commit.running, link);
    end_epoch(agent);
}

/* The site may have a new order. */
static void note_step(struct ncm_agent *agent)
{
    agent->heard_us = agent->self.now_us;
    if (agent->epoch.site.order.kind == NCM_STEP_TELL)
        ncm_service_tell(&agent->service, &agent->epoch.site.order);
}

struct arrival {
    struct ncm_agent *agent;
    unsigned link;
};

static bool take_message(void *context, const struct ncm_message *message)
{
    struct ncm_agent *agent = ((struct arrival *)context)->agent;
    unsigned link = ((struct arrival *)context)->link;
    bool in_turn = ncm_peers_take(&agent->peers, link, message);

    if (!in_turn || message->kind == NCM_HELLO)
        return in_turn;
    if (ncm_epoch_yields(&agent->epoch, link, message)) {
        join_epoch(agent, &message->epoch, link);
    } else if (message->kind != NCM_STEP) {
        in_turn = ncm_epoch_take(&agent->epoch, link, message);
        begin_if_open(agent);
    } else if (agent->epoch.members[link] == NCM_MEMBER_JOINED) { /* else of another epoch */
        in_turn =
            agent->search &&
            ncm_wave_take(&agent->wave, ncm_site_find(&agent->epoch.site, link), &message->step);
        note_step(agent);
    }
    return in_turn;
}

void ncm_agent_receive(struct ncm_agent *agent, unsigned link, const uint8_t *message,
                       size_t length, uint64_t now_us)
{
    agent->self.now_us = now_us;
    agent->received++;
    if (agent->epoch.phase == NCM_EPOCH_OPEN && ncm_message_is_catalog(message, length))
        return;
    if (!ncm_message_decode(message, length, take_message, &(struct arrival){agent, link}))
        agent->rejected++;
}

static uint64_t stall_time(const struct ncm_agent *agent)
{
    bool awaits_others = agent->epoch.site.parent == NCM_NO_ADJ &&
                         (agent->epoch.phase == NCM_EPOCH_EXPLORING || agent->wave.engaged);

    return awaits_others ? agent->heard_us + STALL_US : NCM_NEVER;
}

static void start_epoch(struct ncm_agent *agent)
{
    struct ncm_epoch_id id = {.number = ncm_peers_next_epoch(&agent->peers)};

    if (agent->self.now_us >= stall_time(agent))
        ncm_log(&agent->self.hooks.logger, NCM_LOG_WARNING,
                "epoch %llu has stalled, as some node does not answer; starting another",
                (unsigned long long)agent->epoch.id.number);
    memcpy(id.root, agent->self.name, sizeof id.root);
    join_epoch(agent, &id, NCM_MAX_LINKS);
}

uint64_t ncm_agent_run(struct ncm_agent *agent, uint64_t now_us)
{
    uint64_t step_us = NCM_NEVER, epoch_us;

    agent->self.now_us = now_us;
    if (now_us >= ncm_peers_epoch_due(&agent->peers, stall_time(agent)))
        start_epoch(agent);
    while (agent->search) {
        const struct ncm_order *order;

        if (agent->conductor && !agent->wave.engaged &&
            (order = ncm_conductor_next(agent->conductor, &step_us))) {
            ncm_wave_start(&agent->wave, order);
            note_step(agent);
        }
        if (!ncm_wave_flush(&agent->wave))
            break;
        ncm_conductor_digest(agent->conductor);
    }
    epoch_us = ncm_peers_epoch_due(&agent->peers, stall_time(agent));
    return NCM_MIN(step_us, epoch_us);
}

bool ncm_agent_is_current(const struct ncm_agent *agent)
{
    return agent->peers.change_us == NCM_NEVER && agent->commit.running.current;
}

const char *ncm_agent_mismatch(const struct ncm_agent *agent, unsigned link)
{
    return ncm_peers_mismatch(&agent->peers, link);
}

enum ncm_search_state ncm_agent_state(const struct ncm_agent *agent)
{
    if (!agent->search || ncm_peers_in_flux(&agent->peers))
        return NCM_STATE_JOINING;
    if (agent->service.activity == NCM_SEARCHING)
        return NCM_STATE_SEARCHING;
    return agent->service.activity == NCM_RESTING ? NCM_STATE_SETTLED : NCM_STATE_REFUSED;
}

void ncm_agent_own_status(const struct ncm_agent *agent, struct ncm_agent_status *status)
{
    const struct ncm_share *running = &agent->commit.running;
    const struct ncm_site *site = &agent->epoch.site;

    *status = (struct ncm_agent_status){
        .state = ncm_agent_state(agent),
        .epoch = agent->epoch.id.number,
        .iterations = site->order.iteration,
        .messages_sent = agent->peers.sent,
        .messages_received = agent->received,
        .messages_rejected = agent->rejected,
        .plan_number = running->number,
        .plan_epoch = running->epoch,
        .plans = agent->commit.plans,
        .plan_cost = running->cost,
        .plan.scheme = agent->peers.settings.scheme,
    };
    memcpy(status->root, agent->epoch.id.root, sizeof status->root);
    if (site->parent < site->n_adjacent)
        memcpy(status->parent, site->adjacent[site->parent].id.neighbor, sizeof status->parent);
    if (running->number)
        ncm_plan_absorb(&status->plan, &running->plan);
    if (agent->conductor)
        ncm_conductor_status(agent->conductor, status);
    ncm_service_status(&agent->service, &agent->commit, status);
}

void ncm_agent_status(const struct ncm_agent *agent, struct ncm_agent_status *status)
{
    ncm_agent_own_status(agent, status);
    ncm_service_list_others(&agent->service, &agent->commit, status);
}
