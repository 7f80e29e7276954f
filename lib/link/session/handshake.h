/*
 * Both ends call while a link is down, so two sessions may be made at once. The end whose name
 * sorts first leads: it takes the first session that it knows to be fresh and drops the rest. The
 * other end takes only a session on which the leader has sent.
 *
 * A link that is to move calls its new endpoint, as QUIC validates a path (RFC 9000, section 8.2).
 * The answer proves that the neighbour is there, and the live session then changes its route.
 */
#pragma once

#include "link/state.h"

/* Wipes all handshakes under way. The next call is due at once. */
void ncm_handshake_reset(struct ncm_handshake *handshake);
/* Gives up the call that is being made. The next is due at once. */
void ncm_handshake_call_anew(struct ncm_handshake *handshake);
/* Where the session with this id is held while it awaits its first packet, or NULL. */
struct ncm_session **ncm_handshake_find(struct ncm_handshake *handshake, uint32_t id);
void ncm_handshake_take_call(struct ncm_links *links, const struct ncm_route *route,
                             const uint8_t *call, size_t length, uint64_t now_us);
/* Returns the session that the link is to come up on, or NULL. */
struct ncm_session *ncm_handshake_take_answer(struct ncm_link *link, const struct ncm_route *route,
                                              const uint8_t *answer, uint64_t now_us);
void ncm_handshake_take_refusal(struct ncm_link *link, const uint8_t *refusal, uint64_t now_us);
/* Calls the neighbour of a link that is down, or moving. */
uint64_t ncm_handshake_run(struct ncm_link *link, uint64_t now_us);
