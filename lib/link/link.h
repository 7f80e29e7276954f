/* A link that is up: it sorts the bodies that arrive, and sends the feedback that is due. */
#pragma once

#include "link/state.h"

/* Brings the link up on a session, which it takes over, after taking it down if it is up. */
void ncm_link_adopt(struct ncm_link *link, struct ncm_session *session, uint64_t now_us);
/* Tells the neighbour that the session is over, as a reset or a goodbye. */
void ncm_link_close(struct ncm_link *link, enum ncm_body_kind kind, uint64_t now_us);
/* Frees the session and all that lasts as long. */
void ncm_link_clear(struct ncm_link *link);
void ncm_link_note_payload(struct ncm_link *link, uint64_t now_us);
/* Takes the body, not empty, of packet `number`. */
void ncm_link_take(struct ncm_link *link, const uint8_t *body, size_t length, uint64_t number,
                   uint64_t now_us);
uint64_t ncm_link_run(struct ncm_link *link, uint64_t now_us);
