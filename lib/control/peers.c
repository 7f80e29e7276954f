#include "control/peers.h"

#include <stdio.h>
#include <stdlib.h>

/* How long the two ends of a link may be reloaded apart. */
#define AWAIT_US (5 * NCM_SECOND)

struct ncm_peer {
    struct ncm_neighbor_config config;
    bool withdrawn;
    bool up, greeted;
    bool enlisted;          /* it is part of the present epoch */
    struct ncm_hello hello; /* theirs */
    char mismatch[200];
    uint64_t awaited_us; /* until when epochs are held back for it to become usable */
};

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

static bool settings_differ(const struct ncm_settings *ours, const struct ncm_settings *theirs,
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
           numbers_differ("b", ncm_settings_b(ours), ncm_settings_b(theirs), "", text, size) ||
           words_differ("prune", ours->prune ? "yes" : "no", theirs->prune ? "yes" : "no", text,
                        size) ||
           numbers_differ("patience", ours->patience, theirs->patience, "", text, size);
}

static bool lanes_differ(const struct ncm_peer *peer, char *text, size_t size)
{
    unsigned out = ncm_neighbor_lanes(&peer->config, NCM_OUT);
    unsigned in = ncm_neighbor_lanes(&peer->config, NCM_IN);
    const struct ncm_hello *theirs = &peer->hello;

    if (!in || !out || (in == out && theirs->lanes_in == theirs->lanes_out))
        return numbers_differ("capacity", NCM_MAX(in, out),
                              out ? theirs->lanes_in : theirs->lanes_out, "", text, size);
    if (out == theirs->lanes_in && in == theirs->lanes_out)
        return false;
    snprintf(
        text, size,
        "capacity is %u and capacity_in %u here, so they must be %u and %u there, not %u and %u",
        out, in, in, out, theirs->lanes_out, theirs->lanes_in);
    return true;
}

static void find_mismatch(const struct ncm_peers *peers, const struct ncm_peer *peer, char *text,
                          size_t size)
{
    enum ncm_direction ours = peer->config.direction;
    enum ncm_direction mirrored = ours == NCM_BOTH ? NCM_BOTH : NCM_BOTH ^ ours;
    char setting[150];

    text[0] = '\0';
    if (peer->hello.direction != mirrored)
        snprintf(text, size, "direction is %s here, so it must be %s there, not %s",
                 ncm_direction_name(ours), ncm_direction_name(mirrored),
                 ncm_direction_name(peer->hello.direction));
    else if (!lanes_differ(peer, text, size) &&
             settings_differ(&peers->settings, &peer->hello.settings, setting, sizeof setting))
        snprintf(text, size, "network setting %s", setting);
}

static bool usable(const struct ncm_peer *peer)
{
    return peer && peer->greeted && !peer->mismatch[0];
}

void ncm_peers_free(struct ncm_peers *peers)
{
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
        free(peers->by_link[link]);
}

void ncm_peers_change(struct ncm_peers *peers, uint64_t delay_us)
{
    struct ncm_self *self = peers->self;
    uint64_t at_us = self->now_us + delay_us + ncm_rng_below(&self->rng, (uint32_t)delay_us / 2);

    peers->change_us = NCM_MIN(peers->change_us, at_us);
}

/*
 * A plan made halfway through a round of reloads would drop the flows that need this link, while
 * the running plan still serves them. No epoch can form without this node, so it holds them back.
 */
static void await(struct ncm_peers *peers, struct ncm_peer *peer)
{
    peer->awaited_us = peers->self->now_us + AWAIT_US;
    peers->holding = true;
    ncm_peers_change(peers, NCM_AFTER_GAIN_US);
}

/* One end's description of the link has changed. */
static void compare(struct ncm_peers *peers, struct ncm_peer *peer)
{
    char mismatch[sizeof peer->mismatch];

    if (!peer->greeted)
        return;
    find_mismatch(peers, peer, mismatch, sizeof mismatch);
    if (mismatch[0] && strcmp(mismatch, peer->mismatch) != 0)
        ncm_log(&peers->self->hooks.logger, NCM_LOG_WARNING, "link to %s is not used: %s",
                ncm_link_label(&peer->config.link).text, mismatch);
    if (!mismatch[0]) {
        peer->awaited_us = 0;
        ncm_peers_change(peers, NCM_AFTER_GAIN_US);
    } else if (!peer->mismatch[0] && peer->enlisted) {
        await(peers, peer);
    }
    memcpy(peer->mismatch, mismatch, sizeof mismatch);
}

void ncm_peers_send(struct ncm_peers *peers, unsigned link, const struct ncm_message *message)
{
    const struct ncm_agent_hooks *hooks = &peers->self->hooks;

    peers->sent++;
    ncm_message_encode(message, &(struct ncm_courier){hooks->send, hooks->context, link});
}

static void send_to_others(void *context, unsigned but, const uint8_t *bytes, size_t length)
{
    struct ncm_peers *peers = context;
    const struct ncm_agent_hooks *hooks = &peers->self->hooks;

    for (unsigned link = 0; link < NCM_MAX_LINKS; link++) {
        if (link != but && peers->by_link[link] && peers->by_link[link]->enlisted) {
            peers->sent++;
            hooks->send(hooks->context, link, bytes, length);
        }
    }
}

void ncm_peers_flood(struct ncm_peers *peers, unsigned but, const struct ncm_message *message)
{
    ncm_message_encode(message, &(struct ncm_courier){send_to_others, peers, but});
}

static void greet(struct ncm_peers *peers, unsigned link)
{
    struct ncm_peer *peer = peers->by_link[link];
    struct ncm_message message = {.kind = NCM_HELLO};

    if (!peer || !peer->up)
        return;
    message.hello = (struct ncm_hello){peer->config.direction,
                                       ncm_neighbor_lanes(&peer->config, NCM_IN),
                                       ncm_neighbor_lanes(&peer->config, NCM_OUT),
                                       peer->withdrawn || peers->withdrawn,
                                       peers->highest_epoch,
                                       peers->settings};
    ncm_peers_send(peers, link, &message);
    compare(peers, peer);
}

static void announce(struct ncm_peers *peers, uint64_t delay_us)
{
    ncm_peers_change(peers, delay_us);
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
        greet(peers, link);
}

void ncm_peers_configure(struct ncm_peers *peers, const struct ncm_settings *settings)
{
    if (!settings_differ(&peers->settings, settings, NULL, 0) && peers->settings.b == settings->b)
        return;
    peers->settings = *settings;
    announce(peers, NCM_AFTER_GAIN_US);
}

void ncm_peers_withdraw(struct ncm_peers *peers)
{
    peers->withdrawn = true;
    announce(peers, NCM_AFTER_LOSS_US);
}

bool ncm_peers_take(struct ncm_peers *peers, unsigned link, const struct ncm_message *message)
{
    struct ncm_peer *peer = peers->by_link[link];

    if (message->kind == NCM_HELLO) {
        peer->greeted = true;
        peer->hello = message->hello;
        compare(peers, peer);
    }
    if (peer->greeted)
        peers->highest_epoch =
            NCM_MAX(peers->highest_epoch, NCM_MAX(message->hello.epoch, message->epoch.number));
    return peer->greeted;
}

static bool any_withdrawn(const struct ncm_peers *peers)
{
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
        if (peers->by_link[link] && peers->by_link[link]->withdrawn && peers->by_link[link]->up)
            return true;
    return false;
}

void ncm_peers_set(struct ncm_peers *peers, unsigned link, const struct ncm_neighbor_config *config,
                   bool withdrawn)
{
    struct ncm_peer *peer = peers->by_link[link];

    if (!peer) {
        peer = peers->by_link[link] = ncm_alloc(1, sizeof *peer);
        if (any_withdrawn(peers)) /* it may be what replaces that link */
            await(peers, peer);
    } else if (peer->config.direction == config->direction && peer->config.cost == config->cost &&
               peer->config.capacity == config->capacity &&
               peer->config.capacity_in == config->capacity_in && peer->withdrawn == withdrawn) {
        return;
    }
    peer->config = *config;
    peer->withdrawn = withdrawn;
    greet(peers, link);
}

void ncm_peers_remove(struct ncm_peers *peers, unsigned link)
{
    free(peers->by_link[link]);
    peers->by_link[link] = NULL;
}

void ncm_peers_up(struct ncm_peers *peers, unsigned link)
{
    peers->by_link[link]->up = true;
    greet(peers, link);
}

bool ncm_peers_down(struct ncm_peers *peers, unsigned link)
{
    struct ncm_peer *peer = peers->by_link[link];

    peer->up = peer->greeted = false;
    peer->mismatch[0] = '\0';
    peer->awaited_us = 0;
    if (peer->enlisted)
        ncm_peers_change(peers, NCM_AFTER_LOSS_US);
    return peer->enlisted;
}

const char *ncm_peers_mismatch(const struct ncm_peers *peers, unsigned link)
{
    return peers->by_link[link]->mismatch;
}

bool ncm_peers_in_flux(const struct ncm_peers *peers)
{
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
        if (peers->by_link[link] && peers->by_link[link]->up && !peers->by_link[link]->greeted)
            return true;
    return peers->change_us != NCM_NEVER;
}

uint64_t ncm_peers_epoch_due(const struct ncm_peers *peers, uint64_t stall_us)
{
    uint64_t due_us = NCM_MIN(peers->change_us, stall_us);

    for (unsigned link = 0; peers->holding && link < NCM_MAX_LINKS; link++)
        if (peers->by_link[link])
            due_us = NCM_MAX(due_us, peers->by_link[link]->awaited_us);
    return due_us;
}

uint64_t ncm_peers_next_epoch(struct ncm_peers *peers)
{
    peers->holding = false;
    peers->highest_epoch += 1 + peers->leads;
    peers->leads = false;
    return peers->highest_epoch;
}

bool ncm_peers_may_follow(const struct ncm_peers *peers, unsigned link)
{
    return usable(peers->by_link[link]) && !peers->holding;
}

void ncm_peers_enlist(struct ncm_peers *peers, struct ncm_site *site)
{
    peers->change_us = NCM_NEVER;
    site->settings = peers->settings;
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++) {
        struct ncm_peer *peer = peers->by_link[link];
        bool idle;

        if (!usable(peer))
            continue;
        idle = peers->withdrawn || peer->withdrawn || peer->hello.withdrawn;
        peer->enlisted = true;
        *NCM_APPEND(site->adjacent, site->n_adjacent) = (struct ncm_adjacency){
            .id = peer->config.link,
            .link = link,
            .cost = peer->config.cost,
            .n_in = idle ? 0 : ncm_neighbor_lanes(&peer->config, NCM_IN),
            .n_out = idle ? 0 : ncm_neighbor_lanes(&peer->config, NCM_OUT),
        };
    }
}

void ncm_peers_dismiss(struct ncm_peers *peers)
{
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
        if (peers->by_link[link])
            peers->by_link[link]->enlisted = false;
}
