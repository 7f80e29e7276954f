#include "link/session/session.h"

#include <stdlib.h>

#define CLOSE_COPIES 3

/* Replaces the key of the turn before `turn` with the key of the turn after it. */
static void prepare_next_key(struct ncm_session *session, uint64_t turn)
{
    ncm_cipher_rekey(&session->receive[(turn + 1) % 2], &session->receive[turn % 2]);
    session->older_turn = turn;
}

struct ncm_session *ncm_session_create(const struct ncm_noise *noise, const struct ncm_wire *wire,
                                       struct ncm_link_status *counters)
{
    struct ncm_session *session = ncm_alloc(1, sizeof *session);

    session->wire = wire;
    session->counters = counters;
    ncm_noise_split(noise, wire->cipher_library, &session->send, &session->receive[0]);
    prepare_next_key(session, 0);
    return session;
}

void ncm_session_destroy(struct ncm_session **session)
{
    if (!*session)
        return;
    ncm_cipher_wipe(&(*session)->send);
    for (size_t i = 0; i < NCM_COUNT((*session)->receive); i++)
        ncm_cipher_wipe(&(*session)->receive[i]);
    sodium_memzero(*session, sizeof **session);
    free(*session);
    *session = NULL;
}

/* The route stays its link's. */
static void set_route(struct ncm_session *session, const struct ncm_route *route)
{
    session->route.remote = route->remote;
    memcpy(session->route.local_ip, route->local_ip, sizeof route->local_ip);
}

void ncm_session_move(struct ncm_session *session, const struct ncm_route *route)
{
    if (!ncm_endpoint_equal(&session->route.remote, &route->remote))
        session->left = session->route.remote;
    set_route(session, route);
    ncm_session_signal(session, NCM_BODY_CONFIRM);
}

uint8_t *ncm_session_begin(struct ncm_session *session, size_t length)
{
    const struct ncm_wire *wire = session->wire;

    session->datagram = wire->reserve(wire->context, &session->route, length + NCM_SEALED_OVERHEAD);
    return session->datagram + NCM_SEALED_AT_BODY;
}

void ncm_session_finish(struct ncm_session *session, const uint8_t *body, size_t length)
{
    uint8_t *datagram = session->datagram;

    if (++session->sent % NCM_KEY_PACKETS == 0)
        ncm_cipher_rekey(&session->send, &session->send);
    datagram[0] = NCM_TYPE_SEALED;
    ncm_put24(datagram + NCM_AT_ID, session->remote_id);
    ncm_put32(datagram + NCM_SEALED_AT_NUMBER, (uint32_t)session->sent);
    ncm_cipher_seal(&session->send, session->sent, datagram + NCM_SEALED_AT_BODY, body, length);
    session->wire->commit(session->wire->context, length + NCM_SEALED_OVERHEAD);
    session->counters->tx_packets++;
    session->counters->tx_bytes += length + NCM_SEALED_OVERHEAD;
}

void ncm_session_signal(struct ncm_session *session, enum ncm_body_kind kind)
{
    uint8_t *body = ncm_session_begin(session, 1);

    body[0] = (uint8_t)kind;
    ncm_session_finish(session, body, 1);
}

void ncm_session_close(struct ncm_session *session, enum ncm_body_kind kind)
{
    for (unsigned i = 0; i < CLOSE_COPIES; i++)
        ncm_session_signal(session, kind);
}

uint64_t ncm_session_open(struct ncm_session *session, const struct ncm_route *route,
                          uint8_t *datagram, size_t length, enum ncm_link_drop *drop)
{
    uint64_t number =
        ncm_widen(ncm_get32(datagram + NCM_SEALED_AT_NUMBER), 32, session->replay.highest);
    uint64_t turn = number / NCM_KEY_PACKETS;

    *drop = turn < session->older_turn ? NCM_LINK_DROP_REPLAYED : NCM_LINK_DROP_FORGED;
    if (number == 0 || turn - session->older_turn > 1 ||
        !ncm_cipher_open(&session->receive[turn % 2], number, datagram + NCM_SEALED_AT_BODY,
                         length - NCM_SEALED_OVERHEAD))
        return 0;
    *drop = NCM_LINK_DROP_REPLAYED;
    if (!ncm_replay_accept(&session->replay, number))
        return 0;
    if (number == session->replay.highest && !ncm_endpoint_equal(&route->remote, &session->left)) {
        set_route(session, route);
        session->left.port = 0;
    }
    /* The older key goes once the replay window has left its turn. */
    if (turn > session->older_turn && number % NCM_KEY_PACKETS > NCM_REPLAY_DEPTH)
        prepare_next_key(session, turn);
    session->received++;
    session->counters->rx_packets++;
    session->counters->rx_bytes += length;
    return number;
}
