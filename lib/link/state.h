/* The state of a node's links. Private to this folder. */
#pragma once

#include "link/channel.h"
#include "link/gate/gate.h"
#include "link/liveness.h"
#include "link/path/pieces.h"
#include "link/repair/receiver.h"
#include "link/session/screen.h"
#include "model/keys.h"
#include "util/log.h"
#include "util/rate_limit.h"

/* Answers that may await confirmation at once, so that a replayed call ousts no real one. */
#define NCM_LINK_ANSWERS 4

/* A link that carried payload this recently is watched closely, and keeps its buffers. */
#define NCM_BUSY_US (10 * NCM_SECOND)

/* How many losers of a contest a link remembers. */
#define NCM_RIVALS 4

/* It is in use while it has a session, or vouches. */
struct ncm_answer {
    struct ncm_session *session;
    bool vouches; /* for the live session */
    uint8_t call_tag[NCM_TAG_SIZE];
    uint8_t datagram[NCM_ANSWER_SIZE];
    struct ncm_rate_limit copies;
};

struct ncm_handshake {
    uint16_t serial; /* makes session ids */

    bool calling, avoid_aes;
    struct ncm_noise noise;
    uint8_t call[NCM_CALL_SIZE];
    uint64_t token; /* that the call offers to resume */
    uint64_t first_call_us, call_us, gap_us;
    struct ncm_session *offer; /* from our call, until the neighbour takes it */
    uint64_t offer_ends_us;

    struct ncm_answer answers[NCM_LINK_ANSWERS];
    unsigned next_answer;
    struct ncm_rations rations;
};

/* Who it is that a handshake has found to have the neighbour's name. */
struct ncm_claim {
    uint64_t instance;
    bool proven; /* by a node key */
    struct ncm_route route;
};

/* A newcomer's wait; see contest.h. */
struct ncm_contest {
    struct ncm_session *session; /* NULL: there is none */
    uint64_t telling_us;         /* an incumbent that is heard after this is alive */
    uint64_t due_us;
    unsigned probes; /* since `telling_us` */
};

/* The hosts that have lost a contest to a link's neighbour. */
struct ncm_rivals {
    uint64_t instances[NCM_RIVALS]; /* a ring */
    unsigned count;
    struct ncm_endpoint endpoint; /* of the last that called */
    uint64_t until_us;            /* it counts as still there till then */
};

/* How fast an outgoing lane that has a queue is served. */
struct ncm_service {
    double rate; /* bytes a second */
    uint64_t served, measured_us;
    uint64_t presses_until_us;
};

/* The most that an incoming lane should bring. */
struct ncm_quota {
    uint16_t steps; /* the rate, as feedback gives it; 0: there is no quota */
    bool starting;
};

/* Each set has a bit for a lane. */
struct ncm_pressure {
    uint32_t measured; /* the outgoing lanes that have a service */
    uint32_t heard;    /* and those that the neighbour has given a quota */
    uint32_t pressed;  /* the incoming lanes that have a quota */
    uint32_t told;     /* as our last feedback had them */
    struct ncm_service services[NCM_MAX_LANES];
    struct ncm_quota quotas[NCM_MAX_LANES];
    uint16_t told_steps[NCM_MAX_LANES];
};

/* How many feedback packets repair may send of its own accord. */
struct ncm_requests {
    double credit;
    uint64_t bytes, at_us; /* the link's traffic and the time, when that was last earned */
};

struct ncm_link {
    struct ncm_links *links;
    unsigned number;
    struct ncm_link_status status;

    /* These last as long as the session, which is the output's. */
    struct ncm_output output;
    struct ncm_arrivals arrivals;
    struct ncm_estimator estimator;
    struct ncm_liveness liveness;
    struct ncm_channel channel;
    struct ncm_pieces pieces;
    struct ncm_requests requests;
    uint64_t newest_feedback;
    uint8_t probe_serial; /* of the last that came */
    bool asked;           /* the neighbour waits for a feedback packet */
    bool watched;         /* the neighbour carries payload, on this link or another */
    bool rivalled;        /* the neighbour says that another host claims our name */

    /* The payload, which may last through several sessions. */
    uint64_t token;              /* its name in a call; 0: there is none */
    uint64_t resumable_until_us; /* once the link is down */
    uint64_t busy_until_us;      /* 0: no payload lately */
    struct ncm_repair_sender sender;
    struct ncm_repair_receiver receiver;
    struct ncm_gate gate;
    struct ncm_pressure pressure;

    struct ncm_link_id id;
    struct ncm_node_key public_key;
    uint64_t proof_due_us; /* when a session from before that key ends, if it is still unproven */
    struct ncm_endpoints configured;
    bool moving; /* `configured` changed while the link was up, and has not answered yet */
    struct ncm_route last_route; /* of the last session */
    struct ncm_handshake handshake;
    struct ncm_contest contest;
    struct ncm_rivals rivals;
    struct ncm_damper damper;
    uint64_t hint_ends_us; /* when a fault that was only hearsay is forgotten; 0: it is not */
    bool fault_logged;
    struct ncm_rate_limit log_limit;
    struct {
        unsigned mtu_shortfall; /* from `mtu` */
        double capacity;
        uint64_t roomy_us; /* when the link was last not full */
        struct ncm_rate_limit limit;
    } logged;
};

struct ncm_links {
    char name[NCM_NAME_SIZE];
    uint64_t instance; /* random, and so tells this process from any other with the name */
    struct ncm_keys keys;
    struct ncm_node_key public_key;
    struct ncm_screen screen;
    bool has_aes;
    struct ncm_settings settings;
    struct ncm_wire wire;
    struct ncm_link_hooks hooks;
    struct ncm_logger logger;
    struct ncm_buffers buffers;
    struct ncm_rate_limit refusal_limits[2]; /* of calls with a bad tag, and with a good one */
    struct ncm_rate_limit log_limit;
    uint64_t drops[NCM_LINK_DROPS];
    uint64_t busy_until_us; /* the latest of any link */

    unsigned n_busy;
    uint64_t pressure_us;  /* when quotas are next set; NCM_NEVER: no packet waits */
    size_t surveyed_bytes; /* of the buffers, when that was last done */
    uint64_t tidy_us;      /* when the buffers are next tidied, if we are run then */
    uint64_t now_us;       /* of the last run */

    unsigned count; /* one more than the highest number ever in use */
    struct ncm_link *links[NCM_MAX_LINKS];
    uint64_t due_us[NCM_MAX_LINKS]; /* side by side, so that a run reads no idle link */
};

/* The body may not `break`. */
#define NCM_EACH_LINK(name, all)                                                                   \
    for (unsigned name##_at = 0; name##_at < (all)->count; name##_at++)                            \
        for (struct ncm_link * (name) = (all)->links[name##_at]; (name); (name) = NULL)

/* The route as this link sends on it, which lets the machine choose the link's way out. */
static inline struct ncm_route ncm_link_route(const struct ncm_link *link, struct ncm_route route)
{
    _Static_assert(NCM_MAX_LINKS <= UINT8_MAX, "a route's `sender` is a byte");
    route.sender = (uint8_t)(link->number + 1);
    return route;
}

/* Whether a link that is up has been given a node key that its session has yet to show. */
static inline bool ncm_link_awaits_proof(const struct ncm_link *link)
{
    return link->public_key.given && !link->output.session->proven;
}

/* After how long an answer is overdue, on a link that is up. */
static inline uint64_t ncm_link_rto_us(const struct ncm_link *link)
{
    uint64_t rto_us = ncm_estimator_rto_us(&link->estimator);

    return link->estimator.rtt_us ? rto_us : NCM_MAX(rto_us, link->output.session->rtt_bound_us);
}

/* Has the next ncm_links_run() look at this link. */
static inline void ncm_link_wake(struct ncm_link *link)
{
    link->links->due_us[link->number] = 0;
}

static inline void ncm_link_note_payload(struct ncm_link *link, uint64_t now_us)
{
    struct ncm_links *links = link->links;

    /* Idle neighbours would hear of it only at their next probe. */
    if (links->busy_until_us <= now_us) {
        NCM_EACH_LINK (other, links) {
            other->asked |= other->output.session != NULL;
            ncm_link_wake(other);
        }
    }
    links->n_busy += !link->busy_until_us;
    link->busy_until_us = links->busy_until_us = now_us + NCM_BUSY_US;
    ncm_link_wake(link);
}
