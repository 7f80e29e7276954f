/* What the files that make up links.h share. */
#pragma once

#include "link/channel.h"
#include "link/liveness.h"
#include "link/repair/receiver.h"
#include "link/repair/sender.h"

#include <string.h>

/* Answers that may await confirmation at once, so that a replayed call ousts no real one. */
#define NCM_LINK_ANSWERS 4

/* A rate limit. All zero: a full burst is allowed. */
struct ncm_limit {
    uint64_t clear_us;
};

/* Whether one more event fits a rate of one each `gap_us`, in bursts of at most `burst`. */
static inline bool ncm_limit_allows(struct ncm_limit *limit, uint64_t gap_us, unsigned burst,
                                    uint64_t now_us)
{
    if (limit->clear_us > now_us + gap_us * (burst - 1))
        return false;
    limit->clear_us = NCM_MAX(limit->clear_us, now_us) + gap_us;
    return true;
}

struct ncm_answer {
    struct ncm_session *session;
    uint8_t caller[NCM_NOISE_KEY_SIZE]; /* the ephemeral key of the call */
    uint8_t datagram[NCM_ANSWER_SIZE];
};

struct ncm_handshake {
    uint16_t serial; /* makes session ids */

    bool calling, avoid_aes;
    struct ncm_noise noise;
    uint8_t call[NCM_CALL_SIZE];
    uint64_t call_us, gap_us;
    struct ncm_session *offer; /* from our call, until the neighbour takes it */
    uint64_t offer_ends_us;

    struct ncm_answer answers[NCM_LINK_ANSWERS];
    unsigned next_answer;
    struct ncm_limit answer_limit;
};

struct ncm_link {
    struct ncm_links *links;
    unsigned number;
    struct ncm_session *session; /* NULL while down */
    struct ncm_link_status status;

    /* These last as long as the session. */
    struct ncm_gauge gauge;
    struct ncm_liveness liveness;
    struct ncm_repair_sender sender;
    struct ncm_repair_receiver receiver;
    struct ncm_channel channel;
    uint8_t pressure_heard, pressure_told;
    uint64_t newest_report;
    bool asked;             /* the neighbour waits for a report */
    bool watched;           /* the neighbour carries payload, on this link or another */
    uint64_t busy_until_us; /* 0: no payload lately */

    char neighbor[NCM_NAME_SIZE];
    struct ncm_endpoint configured;
    struct ncm_route last_route; /* of the last session */
    struct ncm_handshake handshake;
    struct ncm_damper damper;
    uint64_t hint_ends_us; /* when a fault that was only hearsay is forgotten; 0: it is not */
    bool fault_logged;
    struct ncm_limit log_limit;
};

struct ncm_links {
    char name[NCM_NAME_SIZE];
    uint8_t key[NCM_KEY_SIZE];
    bool has_aes;
    struct ncm_settings settings;
    struct ncm_wire wire;
    struct ncm_link_hooks hooks;
    struct ncm_logger logger;
    struct ncm_stash stash;
    struct ncm_limit refusal_limit, log_limit;
    uint64_t drops[NCM_LINK_DROPS];
    uint64_t busy_until_us; /* the latest of any link */

    unsigned n_busy;
    struct ncm_link *receiving; /* whose body is being taken; or NULL */
    /* By link: one more than the number of a link under pressure that its payload took; or 0. */
    uint8_t pressed_by[NCM_MAX_LINKS];

    unsigned count; /* one more than the highest number ever in use */
    struct ncm_link *links[NCM_MAX_LINKS];
    uint64_t due_us[NCM_MAX_LINKS]; /* side by side, so that a run reads no idle link */
};

/* Has the next ncm_links_run() look at this link. */
static inline void ncm_link_wake(struct ncm_link *link)
{
    link->links->due_us[link->number] = 0;
}

/* link.c: a link that is up. */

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

/* handshake.c: how a link comes up. */

/* Wipes all handshakes under way. The next call is due at once. */
void ncm_handshake_reset(struct ncm_handshake *handshake);
/* Where the session with this id is held while it awaits its first packet, or NULL. */
struct ncm_session **ncm_handshake_find(struct ncm_handshake *handshake, uint32_t id);
void ncm_handshake_take_call(struct ncm_links *links, const struct ncm_route *route,
                             const uint8_t *call, size_t length, uint64_t now_us);
void ncm_handshake_take_answer(struct ncm_link *link, const struct ncm_route *route,
                               const uint8_t *answer, uint64_t now_us);
void ncm_handshake_take_refusal(struct ncm_link *link, const uint8_t *refusal, uint64_t now_us);
/* Calls the neighbour of a link that is down. */
uint64_t ncm_handshake_run(struct ncm_link *link, uint64_t now_us);

/* pressure.c: how a link that falls behind makes the sources pause. */

/* How many links upstream of this one should pause; 0 unless it or one downstream is behind. */
unsigned ncm_pressure(const struct ncm_link *link);
/* Notes that payload is about to leave on this link. */
void ncm_pressure_note(const struct ncm_link *link);
/* Has a report sent on each link whose neighbour should now hear of another pressure. */
void ncm_pressure_spread(struct ncm_links *links);
void ncm_pressure_write(const struct ncm_link *link, uint8_t *report);

/* fault.c: why a link is down, for the status and the log. */

void ncm_fault_set(struct ncm_link *link, enum ncm_link_fault fault, const char *format, ...)
    NCM_PRINTF(3);
/* Sets the fault of a link of which nothing is known. */
void ncm_fault_set_silent(struct ncm_link *link);
/* Logs the fault, unless it has been logged or the link has logged too much. */
void ncm_fault_log(struct ncm_link *link, uint64_t now_us);
/* Notes why we refuse a call from `from` for `to`. `link` is that of `from`, or NULL. */
void ncm_fault_refusing(struct ncm_links *links, struct ncm_link *link,
                        const struct ncm_route *route, enum ncm_refusal reason, const uint8_t *call,
                        uint64_t now_us);
/* Notes why the neighbour has refused our call. */
void ncm_fault_refused(struct ncm_link *link, const uint8_t *refusal, uint64_t now_us);

/* A name field as a string, or NULL if it holds no valid name. */
static inline const char *ncm_name_field(const uint8_t *field)
{
    const char *name = (const char *)field;

    return name[NCM_NAME_SIZE - 1] == '\0' && ncm_name_valid(name) ? name : NULL;
}

static inline bool ncm_endpoint_equal(const struct ncm_endpoint *a, const struct ncm_endpoint *b)
{
    return a->port == b->port && a->scope == b->scope && memcmp(a->ip, b->ip, sizeof a->ip) == 0;
}
