/*
 * Our calls, and what comes back. A link that is down calls for a session. One that is up calls to
 * check the session that it has: the call names it by its handshake hash, which is Noise's channel
 * binding (section 11.2), and a neighbour that has the same one vouches for it. That proves
 *
 *   - a new endpoint, as QUIC validates a path (RFC 9000, section 8.2);
 *   - a node key that the link has been given since the session began;
 *   - that a silent neighbour has not restarted, and by which way it can be reached.
 *
 * A neighbour that does not have that session answers with a new one.
 */
#pragma once

#include "link/state.h"

/* Makes the calls that are due. Returns when to call it again. */
uint64_t ncm_caller_run(struct ncm_link *link, uint64_t now_us);
/* Returns the session that the link is to come up on, or NULL. */
struct ncm_session *ncm_caller_take_answer(struct ncm_link *link, const struct ncm_route *route,
                                           const uint8_t *answer, uint64_t now_us);
void ncm_caller_take_refusal(struct ncm_link *link, const uint8_t *refusal, uint64_t now_us);
