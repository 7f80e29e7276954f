/*
 * A link's life: it comes up on a session, sorts the bodies that arrive, and goes down. Its payload
 * outlasts the session by about `latency`, and a session that is made in that time resumes it.
 */
#pragma once

#include "link/state.h"

/* Joins the parts of a new link, whose `links` and `number` are set. */
void ncm_link_init(struct ncm_link *link);
/* Takes over a fresh session. The link comes up on it, now or after a contest, or turns it down. */
void ncm_link_offer(struct ncm_link *link, struct ncm_session *session, uint64_t now_us);
/* Tells the neighbour that the session is over, as a reset or a goodbye. */
void ncm_link_close(struct ncm_link *link, enum ncm_body_kind kind, uint64_t now_us);
/* Gives up a link that is up, and tells the neighbour. */
void ncm_link_reset(struct ncm_link *link, enum ncm_link_fault fault, const char *why,
                    uint64_t now_us);
/* Wipes every session but the live one. The next call is due at once. */
void ncm_link_drop_handshakes(struct ncm_link *link);
/* Frees the session and the payload. */
void ncm_link_clear(struct ncm_link *link);
/* Takes the body, not empty, of packet `number`, which came by `route`. */
void ncm_link_take(struct ncm_link *link, const struct ncm_route *route, const uint8_t *body,
                   size_t length, uint64_t number, uint64_t now_us);
uint64_t ncm_link_run(struct ncm_link *link, uint64_t now_us);
