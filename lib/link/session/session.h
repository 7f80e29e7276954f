/* The keys and packet numbers that one handshake gives. A link is up for one session's life. */
#pragma once

#include "link/counters.h"
#include "link/format.h"
#include "link/hooks.h"
#include "link/session/replay.h"

/* Each key seals this many packets, which keeps AES-GCM under 2^34 blocks at any MTU. */
#define NCM_KEY_PACKETS (UINT64_C(1) << 22)

/* Copies of a call are alike, so the time since the first only bounds the round trip. */
#define NCM_MOST_RTT_BOUND_US (3 * NCM_SECOND)

struct ncm_session {
    uint32_t id, remote_id;
    struct ncm_route route;
    struct ncm_endpoint left; /* that it has moved from, until the neighbour has followed */
    uint64_t token;           /* names the payload that the session carries; never 0 */
    bool resumes;             /* an earlier session carried it too */
    uint64_t rtt_bound_us;    /* from its handshake, which took at least a round trip */
    uint64_t instance;        /* of the neighbour */
    bool proven;              /* the neighbour has shown its node key */
    bool chosen;              /* it is with whoever answered at the address that a reload gave */
    uint8_t binding[NCM_BINDING_SIZE]; /* names the session in a later call */
    const struct ncm_wire *wire;
    struct ncm_link_status *counters;
    uint8_t *datagram;   /* the one being built */
    uint64_t sent;       /* the number of the last packet sealed; the first is 1 */
    uint64_t received;   /* how many have been accepted */
    uint64_t older_turn; /* `receive` holds this turn's key and the next's, each at turn % 2 */
    struct ncm_cipher send, receive[2];
    struct ncm_replay replay;
};

/* From a finished handshake. The caller fills in what comes before `wire`. */
struct ncm_session *ncm_session_create(const struct ncm_noise *noise, const struct ncm_wire *wire,
                                       struct ncm_link_status *counters);

/* Wipes and frees a session, if there is one, and clears the pointer. */
void ncm_session_destroy(struct ncm_session **session);

/* From now on it replies to a datagram that came by this route, and has the neighbour follow. */
void ncm_session_move(struct ncm_session *session, const struct ncm_route *route);

/* Starts a datagram, and returns room in it for a body of at most `length` bytes. */
uint8_t *ncm_session_begin(struct ncm_session *session, size_t length);

/* Seals a body into that datagram, from that room or from elsewhere, and sends it. */
void ncm_session_finish(struct ncm_session *session, const uint8_t *body, size_t length);

/* Sends a body that has only its kind. */
void ncm_session_signal(struct ncm_session *session, enum ncm_body_kind kind);

/* The same for a reset or a goodbye, several times, since nothing acknowledges those. */
void ncm_session_close(struct ncm_session *session, enum ncm_body_kind kind);

/*
 * Opens a datagram longer than NCM_SEALED_OVERHEAD in place, and follows the neighbour to where
 * the newest came from. Returns the packet's number, or 0 and why it is dropped.
 */
uint64_t ncm_session_open(struct ncm_session *session, const struct ncm_route *route,
                          uint8_t *datagram, size_t length, enum ncm_link_drop *drop);
