/* Finds the link that a datagram or a call of links.h is for. */
#include "link/links.h"

#include <assert.h>
#include <stdlib.h>

#include "link/fault.h"
#include "link/link.h"
#include "link/pressure.h"
#include "link/report.h"
#include "link/session/answerer.h"
#include "link/session/caller.h"
#include "link/session/handshake.h"

/* Time for somebody to give the other end its key too. */
#define PROOF_US (600 * NCM_SECOND)

static struct ncm_link *link_at(const struct ncm_links *links, unsigned number)
{
    assert(number < NCM_MAX_LINKS && links->links[number]);
    return links->links[number];
}

/* NULL unless the link exists and is up. */
static struct ncm_link *live_link(const struct ncm_links *links, unsigned number)
{
    assert(number < NCM_MAX_LINKS);
    return links->links[number] && links->links[number]->output.session ? links->links[number]
                                                                        : NULL;
}

struct ncm_links *ncm_links_create(const char *name, const struct ncm_keys *keys,
                                   const struct ncm_settings *settings, const struct ncm_wire *wire,
                                   const struct ncm_link_hooks *hooks,
                                   const struct ncm_logger *logger)
{
    struct ncm_links *links = ncm_alloc(1, sizeof *links);

    ncm_copy_text(links->name, sizeof links->name, name);
    links->has_aes = ncm_cipher_has_aes();
    links->wire = *wire;
    links->hooks = *hooks;
    links->logger = *logger;
    links->pressure_us = NCM_NEVER;
    for (unsigned i = 0; i < NCM_MAX_LINKS; i++)
        links->due_us[i] = NCM_NEVER;
    wire->random(wire->context, &links->instance, sizeof links->instance);
    ncm_links_configure(links, keys, settings);
    return links;
}

static void forget(struct ncm_link *link)
{
    link->links->links[link->number] = NULL;
    link->links->due_us[link->number] = NCM_NEVER;
    ncm_link_clear(link);
    ncm_link_drop_handshakes(link);
    free(link);
}

void ncm_links_destroy(struct ncm_links *links)
{
    if (!links)
        return;
    NCM_EACH_LINK (link, links)
        forget(link);
    ncm_pool_trim(&links->buffers.pool);
    sodium_memzero(links, sizeof *links);
    free(links);
}

void ncm_links_configure(struct ncm_links *links, const struct ncm_keys *keys,
                         const struct ncm_settings *settings)
{
    bool new_key = sodium_memcmp(links->keys.network, keys->network, NCM_KEY_SIZE) != 0 ||
                   !ncm_node_key_equal(&links->keys.private_key, &keys->private_key);
    bool new_mtu = links->settings.mtu != settings->mtu;

    links->keys = *keys;
    links->public_key = ncm_node_key_public(&keys->private_key);
    ncm_screen_set_key(&links->screen, keys->network);
    links->settings = *settings;
    links->buffers.room = ncm_links_payload_max(settings->mtu);
    ncm_pool_trim(&links->buffers.pool);
    NCM_EACH_LINK (link, links) {
        if (new_key)
            ncm_link_drop_handshakes(link);
        if (link->output.session)
            ncm_mtu_set_ceiling(&link->output.mtu, settings->mtu);
        /* A receiver adds its buffers together, so they must all have the same room. */
        if (new_mtu)
            ncm_repair_receiver_forget_copies(&link->receiver);
        ncm_link_wake(link);
    }
}

const struct ncm_node_key *ncm_links_own_key(const struct ncm_links *links)
{
    return &links->public_key;
}

void ncm_links_add(struct ncm_links *links, unsigned number, const struct ncm_link_id *id,
                   uint64_t now_us)
{
    struct ncm_link *link = ncm_alloc(1, sizeof *link);

    assert(number < NCM_MAX_LINKS && !links->links[number]);
    links->links[number] = link;
    links->count = NCM_MAX(links->count, number + 1);
    link->links = links;
    link->number = number;
    ncm_link_init(link);
    link->handshake.call_us = now_us;
    link->id = *id;
    links->wire.random(links->wire.context, &link->handshake.serial, sizeof link->handshake.serial);
    ncm_fault_set_silent(link);
    ncm_link_wake(link);
}

void ncm_links_remove(struct ncm_links *links, unsigned number, uint64_t now_us)
{
    struct ncm_link *link = link_at(links, number);

    if (link->output.session)
        ncm_link_close(link, NCM_BODY_GOODBYE, now_us);
    forget(link);
}

void ncm_links_set_endpoints(struct ncm_links *links, unsigned number,
                             const struct ncm_endpoints *endpoints, uint64_t now_us)
{
    struct ncm_link *link = link_at(links, number);
    const struct ncm_session *live = link->output.session;

    if (ncm_endpoints_equal(&link->configured, endpoints))
        return;
    /* A first address is no change: the neighbour may have called from behind another. */
    link->moving = live && link->configured.count && endpoints->count;
    link->configured = *endpoints;
    link->last_route = (struct ncm_route){0};
    if (live) {
        link->fault_logged = false;
        ncm_handshake_call_anew(&link->handshake); /* the last may be answered at the old address */
    } else if (link->damper.until_us <= now_us) {
        ncm_fault_set_silent(link);
    }
    link->handshake.call_us = now_us;
    link->handshake.gap_us = 0;
    ncm_link_wake(link);
}

void ncm_links_set_public_key(struct ncm_links *links, unsigned number,
                              const struct ncm_node_key *key, uint64_t now_us)
{
    struct ncm_link *link = link_at(links, number);
    bool had_one = link->public_key.given;

    if (ncm_node_key_equal(&link->public_key, key))
        return;
    link->public_key = *key;
    link->proof_due_us = now_us + PROOF_US;
    ncm_link_drop_handshakes(link);
    ncm_link_wake(link);
    if (link->output.session && had_one)
        ncm_link_reset(link, NCM_FAULT_WRONG_NODE_KEY,
                       key->given ? "its public_key has been changed"
                                  : "its public_key has been removed",
                       now_us);
}

void ncm_links_set_bandwidth(struct ncm_links *links, unsigned number, uint64_t bandwidth_bps)
{
    link_at(links, number)->gate.bandwidth_bps = bandwidth_bps;
    ncm_link_wake(link_at(links, number));
}

bool ncm_links_up(const struct ncm_links *links, unsigned number)
{
    return live_link(links, number) != NULL;
}

bool ncm_links_arrived(const struct ncm_links *links, unsigned number)
{
    return live_link(links, number) && !link_at(links, number)->moving;
}

/* Where the link holds the session with this id, or NULL. */
static struct ncm_session **find_session(struct ncm_link *link, uint32_t id)
{
    if (link->output.session && link->output.session->id == id)
        return &link->output.session;
    if (link->contest.session && link->contest.session->id == id)
        return &link->contest.session;
    return ncm_handshake_find(&link->handshake, id);
}

static void take_sealed(struct ncm_link *link, const struct ncm_route *route, uint8_t *datagram,
                        size_t length, uint64_t now_us)
{
    uint32_t id = ncm_get24(datagram + NCM_AT_ID);
    struct ncm_session **holder = find_session(link, id);
    enum ncm_link_drop drop = NCM_LINK_DROP_UNKNOWN_SESSION;
    uint64_t number = holder ? ncm_session_open(*holder, route, datagram, length, &drop) : 0;
    const uint8_t *body = datagram + NCM_SEALED_AT_BODY;

    if (number == 0) {
        link->links->drops[drop]++;
        return;
    }
    if (holder != &link->output.session) {
        struct ncm_session *session = *holder;

        if (body[0] == NCM_BODY_RESET || body[0] == NCM_BODY_GOODBYE) {
            ncm_session_destroy(holder);
            ncm_link_wake(link);
        } else if (holder != &link->contest.session) {
            *holder = NULL;
            ncm_link_offer(link, session, now_us);
        }
    }
    if (link->output.session && link->output.session->id == id)
        ncm_link_take(link, route, body, length - NCM_SEALED_OVERHEAD, number, now_us);
}

void ncm_links_receive(struct ncm_links *links, const struct ncm_route *route, uint8_t *datagram,
                       size_t length, uint64_t now_us)
{
    uint8_t type = length > NCM_SEALED_OVERHEAD ? datagram[0] : 0;

    if (type == NCM_TYPE_CALL) {
        ncm_answerer_take_call(links, route, datagram, length, now_us);
        return;
    }
    if (type != NCM_TYPE_SEALED && (type != NCM_TYPE_ANSWER || length != NCM_ANSWER_SIZE) &&
        (type != NCM_TYPE_REFUSAL || length < NCM_REFUSAL_SIZE)) {
        links->drops[NCM_LINK_DROP_MALFORMED]++;
        return;
    }
    uint8_t number = datagram[NCM_AT_ID];
    struct ncm_link *link = number < NCM_MAX_LINKS ? links->links[number] : NULL;
    struct ncm_session *session;

    if (!link)
        links->drops[NCM_LINK_DROP_UNKNOWN_SESSION]++;
    else if (type == NCM_TYPE_SEALED)
        take_sealed(link, route, datagram, length, now_us);
    else if (type == NCM_TYPE_REFUSAL)
        ncm_caller_take_refusal(link, datagram, now_us);
    else if ((session = ncm_caller_take_answer(link, route, datagram, now_us)))
        ncm_link_offer(link, session, now_us);
}

void ncm_links_send_control(struct ncm_links *links, unsigned number, const uint8_t *message,
                            size_t length)
{
    struct ncm_link *link = live_link(links, number);

    if (!link)
        return;
    ncm_channel_queue(&link->channel, message, length,
                      ncm_output_room(&link->output) - NCM_FEEDBACK_SIZE);
    ncm_link_wake(link);
}

size_t ncm_links_payload_max(unsigned mtu)
{
    return ncm_body_max(mtu) - NCM_REPAIR_AT_DATA;
}

enum ncm_limit ncm_links_limit(const struct ncm_links *links, unsigned number, unsigned lane,
                               uint64_t now_us)
{
    const struct ncm_link *link = link_at(links, number);

    if (!link->token)
        return NCM_LIMIT_NONE;
    enum ncm_limit limit = ncm_gate_limit(&link->gate, lane, now_us);

    return limit && ncm_pressure_admits_source(link, lane, now_us) ? NCM_LIMIT_NONE : limit;
}

uint8_t *ncm_links_reserve(struct ncm_links *links, unsigned number, size_t length, uint64_t now_us)
{
    struct ncm_link *link = link_at(links, number);

    if (!link->token || length > links->buffers.room) {
        links->drops[link->token ? NCM_LINK_DROP_MALFORMED : NCM_LINK_DROP_DOWN]++;
        return NULL;
    }
    uint8_t *room = ncm_gate_reserve(&link->gate);

    links->drops[NCM_LINK_DROP_WINDOW_FULL] += !room;
    ncm_link_note_payload(link, now_us);
    return room;
}

void ncm_links_commit(struct ncm_links *links, unsigned number, unsigned lane, size_t length,
                      uint64_t now_us)
{
    if (ncm_gate_commit(&link_at(links, number)->gate, lane, length, now_us))
        ncm_pressure_note(links, now_us);
}

uint64_t ncm_links_run(struct ncm_links *links, uint64_t now_us)
{
    uint64_t next_us;

    links->now_us = now_us;
    if (links->tidy_us <= now_us) {
        links->tidy_us = now_us + NCM_SECOND;
        ncm_pool_tidy(&links->buffers.pool);
    }
    /* A link that goes down needs a second look, and its hook may send on any other. */
    do {
        for (unsigned i = 0; i < links->count; i++)
            if (links->due_us[i] <= now_us)
                links->due_us[i] = ncm_link_run(links->links[i], now_us);
        if (links->pressure_us <= now_us)
            ncm_pressure_spread(links, now_us);
        next_us = links->pressure_us;
        for (unsigned i = 0; i < links->count; i++)
            next_us = NCM_MIN(next_us, links->due_us[i]);
    } while (next_us <= now_us);
    return next_us;
}

void ncm_links_note_stall(struct ncm_links *links, uint64_t from_us, uint64_t now_us)
{
    NCM_EACH_LINK (link, links)
        ncm_flight_note_stall(&link->output.flight, from_us, now_us);
}

void ncm_links_status(const struct ncm_links *links, unsigned number,
                      struct ncm_link_status *status)
{
    const struct ncm_link *link = link_at(links, number);

    *status = link->status;
    status->endpoint = link->configured.count ? link->configured.at[0] : link->last_route.remote;
    if (link->output.session)
        ncm_report_status(link, status);
}

void ncm_links_drops(const struct ncm_links *links, uint64_t drops[NCM_LINK_DROPS])
{
    memcpy(drops, links->drops, sizeof links->drops);
}
