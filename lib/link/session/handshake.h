/*
 * What caller.h and answerer.h share.
 *
 * Both ends call while a link is down, so two sessions may be made at once. The end whose name
 * sorts first leads: it takes the first session that it knows to be fresh and drops the rest. The
 * other end takes only a session on which the leader has sent.
 */
#pragma once

#include "link/state.h"

static inline bool ncm_handshake_leads(const struct ncm_link *link)
{
    return strcmp(link->links->name, link->id.neighbor) < 0;
}

/* Wipes all handshakes under way. The next call is due at once. */
void ncm_handshake_reset(struct ncm_handshake *handshake);
/* Gives up the call that is being made. The next is due at once. */
void ncm_handshake_call_anew(struct ncm_handshake *handshake);
void ncm_handshake_drop_answers(struct ncm_handshake *handshake);
/* Where the session with this id is held while it awaits its first packet, or NULL. */
struct ncm_session **ncm_handshake_find(struct ncm_handshake *handshake, uint32_t id);

uint32_t ncm_handshake_new_id(struct ncm_link *link);

/* The prologue is all that the call has before its Noise message. */
void ncm_handshake_start(struct ncm_noise *noise, const struct ncm_link *link, bool calling,
                         const uint8_t *call);
/* Writes our Noise message, with a new ephemeral key. */
bool ncm_handshake_write(struct ncm_noise *noise, const struct ncm_link *link, uint8_t *message,
                         const uint8_t *payload, size_t length);

/* What a finished handshake has settled besides its keys. */
struct ncm_terms {
    uint32_t id, remote_id;
    uint64_t token; /* of the payload to resume, or 0 */
    struct ncm_claim claim;
};

struct ncm_session *ncm_handshake_session(struct ncm_link *link, const struct ncm_noise *noise,
                                          const struct ncm_terms *terms);

/* Sends a datagram as it is. `link` may be NULL. */
void ncm_handshake_send(struct ncm_links *links, struct ncm_link *link,
                        const struct ncm_route *route, const uint8_t *datagram, size_t length);
