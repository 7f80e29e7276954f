#include "link/session/handshake.h"

void ncm_handshake_call_anew(struct ncm_handshake *handshake)
{
    sodium_memzero(&handshake->noise, sizeof handshake->noise);
    handshake->calling = false;
    handshake->call_us = handshake->gap_us = 0;
}

void ncm_handshake_drop_answers(struct ncm_handshake *handshake)
{
    for (unsigned i = 0; i < NCM_LINK_ANSWERS; i++) {
        ncm_session_destroy(&handshake->answers[i].session);
        handshake->answers[i].vouches = false;
    }
}

void ncm_handshake_reset(struct ncm_handshake *handshake)
{
    ncm_handshake_call_anew(handshake);
    ncm_handshake_drop_answers(handshake);
    handshake->avoid_aes = false;
    ncm_session_destroy(&handshake->offer);
}

struct ncm_session **ncm_handshake_find(struct ncm_handshake *handshake, uint32_t id)
{
    for (unsigned i = 0; i < NCM_LINK_ANSWERS; i++)
        if (handshake->answers[i].session && handshake->answers[i].session->id == id)
            return &handshake->answers[i].session;
    return handshake->offer && handshake->offer->id == id ? &handshake->offer : NULL;
}

uint32_t ncm_handshake_new_id(struct ncm_link *link)
{
    return (uint32_t)link->handshake.serial++ << 8 | link->number;
}

void ncm_handshake_start(struct ncm_noise *noise, const struct ncm_link *link, bool calling,
                         const uint8_t *call)
{
    const struct ncm_links *links = link->links;
    struct ncm_noise_setup setup = {
        .aes = call[NCM_CALL_AT_SUITE] & NCM_SUITE_AES,
        .initiator = calling,
        .psk = links->keys.network,
        .prologue = call,
        .prologue_length = NCM_CALL_AT_NOISE,
    };

    if (link->public_key.given) {
        setup.private_key = links->keys.private_key.bytes;
        setup.public_key = links->public_key.bytes;
        setup.remote_key = link->public_key.bytes;
    }
    ncm_noise_start(noise, &setup);
}

bool ncm_handshake_write(struct ncm_noise *noise, const struct ncm_link *link, uint8_t *message,
                         const uint8_t *payload, size_t length)
{
    const struct ncm_wire *wire = &link->links->wire;
    uint8_t secret[NCM_NOISE_KEY_SIZE];

    wire->random(wire->context, secret, sizeof secret);
    bool written = ncm_noise_write(noise, secret, message, payload, length);

    sodium_memzero(secret, sizeof secret);
    return written;
}

struct ncm_session *ncm_handshake_session(struct ncm_link *link, const struct ncm_noise *noise,
                                          const struct ncm_terms *terms)
{
    struct ncm_session *session = ncm_session_create(noise, &link->links->wire, &link->status);

    session->route = ncm_link_route(link, terms->claim.route);
    session->id = terms->id;
    session->remote_id = terms->remote_id;
    session->instance = terms->claim.instance;
    session->proven = terms->claim.proven;
    session->resumes = terms->token != 0;
    /* Both ends have the handshake's hash, which is no secret and is new each time. */
    memcpy(session->binding, noise->hash, sizeof session->binding);
    session->token = terms->token ? terms->token : ncm_get64(noise->hash) | 1;
    session->rtt_bound_us = NCM_MOST_RTT_BOUND_US;
    return session;
}

void ncm_handshake_send(struct ncm_links *links, struct ncm_link *link,
                        const struct ncm_route *route, const uint8_t *datagram, size_t length)
{
    struct ncm_route out = link ? ncm_link_route(link, *route) : *route;

    memcpy(links->wire.reserve(links->wire.context, &out, length), datagram, length);
    links->wire.commit(links->wire.context, length);
    if (link) {
        link->status.tx_packets++;
        link->status.tx_bytes += length;
    }
}
