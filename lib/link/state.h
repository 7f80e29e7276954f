/* The state of a node's links. Private to this folder. */
#pragma once

#include "link/channel.h"
#include "link/liveness.h"
#include "link/repair/receiver.h"
#include "link/repair/sender.h"

#include "util/log.h"

/* Answers that may await confirmation at once, so that a replayed call ousts no real one. */
#define NCM_LINK_ANSWERS 4

/* A rate limit. All zero: a full burst is allowed. */
struct ncm_rate_limit {
    uint64_t clear_us;
};

/* Whether one more event fits a rate of one each `gap_us`, in bursts of at most `burst`. */
static inline bool ncm_rate_limit_allows(struct ncm_rate_limit *limit, uint64_t gap_us,
                                         unsigned burst, uint64_t now_us)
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
    struct ncm_rate_limit answer_limit;
};

struct ncm_link {
    struct ncm_links *links;
    unsigned number;
    struct ncm_session *session; /* NULL while down */
    struct ncm_link_status status;

    /* These last as long as the session. */
    struct ncm_estimator estimator;
    struct ncm_liveness liveness;
    struct ncm_repair_sender sender;
    struct ncm_repair_receiver receiver;
    struct ncm_channel channel;
    uint8_t pressure_heard, pressure_told;
    uint64_t newest_feedback;
    bool asked;             /* the neighbour waits for a feedback packet */
    bool watched;           /* the neighbour carries payload, on this link or another */
    uint64_t busy_until_us; /* 0: no payload lately */

    struct ncm_link_id id;
    struct ncm_endpoint configured;
    bool moving; /* `configured` changed while the link was up, and has not answered yet */
    struct ncm_route last_route; /* of the last session */
    struct ncm_handshake handshake;
    struct ncm_damper damper;
    uint64_t hint_ends_us; /* when a fault that was only hearsay is forgotten; 0: it is not */
    bool fault_logged;
    struct ncm_rate_limit log_limit;
};

struct ncm_links {
    char name[NCM_NAME_SIZE];
    uint8_t key[NCM_KEY_SIZE];
    bool has_aes;
    struct ncm_settings settings;
    struct ncm_wire wire;
    struct ncm_link_hooks hooks;
    struct ncm_logger logger;
    struct ncm_buffers buffers;
    struct ncm_rate_limit refusal_limit, log_limit;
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
