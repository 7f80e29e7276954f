/* Neighbours as the control plane sees them: a link counts once both ends describe it alike. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "node/agent_state.h"

/* How long the two ends of a link may be reloaded apart. */
#define AWAIT_US (5 * NCM_SECOND)

static bool words_differ(const char *key, const char *ours, const char *theirs, char *text,
                         size_t size)
{
    if (!strcmp(ours, theirs))
        return false;
    snprintf(text, size, "%s is %s here but %s there", key, ours, theirs);
    return true;
}

static bool numbers_differ(const char *key, double ours, double theirs, const char *unit,
                           char *text, size_t size)
{
    if (ours == theirs)
        return false;
    snprintf(text, size, "%s is %.15g%s here but %.15g%s there", key, ours, unit, theirs, unit);
    return true;
}

bool ncm_settings_differ(const struct ncm_settings *ours, const struct ncm_settings *theirs,
                         char *text, size_t size)
{
    return words_differ("algorithm", ncm_algorithm_name(ours->algorithm),
                        ncm_algorithm_name(theirs->algorithm), text, size) ||
           words_differ("scheme", ncm_scheme_name(ours->scheme), ncm_scheme_name(theirs->scheme),
                        text, size) ||
           numbers_differ("rate", (double)ours->rate_bps, (double)theirs->rate_bps, " bit/s", text,
                          size) ||
           numbers_differ("latency", (double)ours->latency_us / NCM_MS,
                          (double)theirs->latency_us / NCM_MS, " ms", text, size) ||
           numbers_differ("timeout", (double)ours->timeout_us / NCM_MS,
                          (double)theirs->timeout_us / NCM_MS, " ms", text, size) ||
           numbers_differ("mtu", ours->mtu, theirs->mtu, "", text, size) ||
           numbers_differ("a", ours->a, theirs->a, "", text, size) ||
           numbers_differ("b", ours->b, theirs->b, "", text, size) ||
           words_differ("prune", ours->prune ? "yes" : "no", theirs->prune ? "yes" : "no", text,
                        size) ||
           numbers_differ("patience", ours->patience, theirs->patience, "", text, size);
}

static void find_mismatch(const struct ncm_agent *agent, const struct ncm_peer *peer, char *text,
                          size_t size)
{
    enum ncm_direction mirrored =
        peer->direction == NCM_BOTH ? NCM_BOTH : NCM_BOTH ^ peer->direction;
    char setting[150];

    text[0] = '\0';
    if (peer->hello.direction != mirrored)
        snprintf(text, size, "direction is %s here, so it must be %s there, not %s",
                 ncm_direction_name(peer->direction), ncm_direction_name(mirrored),
                 ncm_direction_name(peer->hello.direction));
    else if (!numbers_differ("capacity", peer->capacity, peer->hello.capacity, "", text, size) &&
             ncm_settings_differ(&agent->settings, &peer->hello.settings, setting, sizeof setting))
        snprintf(text, size, "network setting %s", setting);
}

bool ncm_peer_usable(const struct ncm_peer *peer)
{
    return peer && peer->greeted && !peer->mismatch[0];
}

/*
 * A plan made halfway through a round of reloads would drop the flows that need this link, while
 * the running plan still serves them. No epoch can form without this node, so it holds them back.
 */
static void await(struct ncm_agent *agent, struct ncm_peer *peer)
{
    peer->awaited_us = agent->now_us + AWAIT_US;
    agent->holding = true;
    ncm_agent_change(agent, NCM_AFTER_GAIN_US);
}

uint64_t ncm_peer_awaited_until(const struct ncm_agent *agent)
{
    uint64_t until_us = 0;

    for (unsigned link = 0; agent->holding && link < NCM_MAX_LINKS; link++)
        if (agent->peers[link])
            until_us = NCM_MAX(until_us, agent->peers[link]->awaited_us);
    return until_us;
}

/* One end's description of the link has changed. */
static void compare(struct ncm_agent *agent, struct ncm_peer *peer)
{
    char mismatch[sizeof peer->mismatch];

    if (!peer->greeted)
        return;
    find_mismatch(agent, peer, mismatch, sizeof mismatch);
    if (mismatch[0] && strcmp(mismatch, peer->mismatch) != 0)
        ncm_log(&agent->hooks.logger, NCM_LOG_WARNING, "link to %s is not used: %s", peer->name,
                mismatch);
    if (!mismatch[0]) {
        peer->awaited_us = 0;
        ncm_agent_change(agent, NCM_AFTER_GAIN_US);
    } else if (!peer->mismatch[0] && peer->port != NCM_NO_PORT) {
        await(agent, peer);
    }
    memcpy(peer->mismatch, mismatch, sizeof mismatch);
}

static void greet(struct ncm_agent *agent, unsigned link)
{
    struct ncm_peer *peer = agent->peers[link];
    struct ncm_message message = {.kind = NCM_HELLO};

    if (!peer || !peer->up)
        return;
    message.hello =
        (struct ncm_hello){peer->direction, peer->capacity, peer->withdrawn || agent->withdrawn,
                           agent->highest_epoch, agent->settings};
    ncm_agent_send(agent, link, &message);
    compare(agent, peer);
}

void ncm_peer_greet_all(struct ncm_agent *agent)
{
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
        greet(agent, link);
}

void ncm_peer_take_hello(struct ncm_agent *agent, unsigned link, const struct ncm_hello *hello)
{
    struct ncm_peer *peer = agent->peers[link];

    peer->greeted = true;
    peer->hello = *hello;
    agent->highest_epoch = NCM_MAX(agent->highest_epoch, hello->epoch);
    compare(agent, peer);
}

static bool any_withdrawn(const struct ncm_agent *agent)
{
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
        if (agent->peers[link] && agent->peers[link]->withdrawn && agent->peers[link]->up)
            return true;
    return false;
}

void ncm_agent_set_link(struct ncm_agent *agent, unsigned link,
                        const struct ncm_neighbor_config *neighbor, bool withdrawn, uint64_t now_us)
{
    struct ncm_peer *peer = agent->peers[link];

    agent->now_us = now_us;
    if (!peer) {
        peer = agent->peers[link] = ncm_alloc(1, sizeof *peer);
        ncm_copy_text(peer->name, sizeof peer->name, neighbor->name);
        peer->port = NCM_NO_PORT;
        if (any_withdrawn(agent)) /* it may be what replaces that link */
            await(agent, peer);
    } else if (peer->direction == neighbor->direction && peer->cost == neighbor->cost &&
               peer->capacity == neighbor->capacity && peer->withdrawn == withdrawn) {
        return;
    }
    peer->direction = neighbor->direction;
    peer->cost = neighbor->cost;
    peer->capacity = neighbor->capacity;
    peer->withdrawn = withdrawn;
    greet(agent, link);
}

void ncm_agent_remove_link(struct ncm_agent *agent, unsigned link, uint64_t now_us)
{
    ncm_agent_link_down(agent, link, now_us);
    free(agent->peers[link]);
    agent->peers[link] = NULL;
}

void ncm_agent_link_up(struct ncm_agent *agent, unsigned link, uint64_t now_us)
{
    agent->now_us = now_us;
    agent->peers[link]->up = true;
    greet(agent, link);
}

void ncm_agent_link_down(struct ncm_agent *agent, unsigned link, uint64_t now_us)
{
    struct ncm_peer *peer = agent->peers[link];

    agent->now_us = now_us;
    peer->up = peer->greeted = false;
    peer->mismatch[0] = '\0';
    peer->awaited_us = 0;
    if (peer->port != NCM_NO_PORT) {
        ncm_epoch_end(agent);
        ncm_agent_change(agent, NCM_AFTER_LOSS_US);
    }
}

const char *ncm_agent_mismatch(const struct ncm_agent *agent, unsigned link)
{
    return agent->peers[link]->mismatch;
}
