/* What the parts of the agent share. Private to this folder. */
#pragma once

#include "control/agent.h"
#include "control/message.h"
#include "control/share.h"
#include "search/search.h"

/* How long a change waits for others before it starts an epoch. */
#define NCM_AFTER_LOSS_US (1 * NCM_MS)  /* traffic may have stopped */
#define NCM_AFTER_GAIN_US (20 * NCM_MS) /* daemons tend to start together */

struct ncm_peer {
    char name[NCM_NAME_SIZE];
    enum ncm_direction direction;
    double cost;
    unsigned capacity;
    bool withdrawn;

    bool up, greeted;
    struct ncm_hello hello; /* theirs */
    char mismatch[200];
    uint64_t awaited_us; /* until when epochs are held back for it to become usable */

    unsigned port; /* in the present epoch, or NCM_NO_PORT */
    bool joined;   /* it is in the present epoch, and has said so */
    bool left;     /* it has since moved on to another */

    /* The present step. */
    bool informed; /* it has the order */
    bool summoned; /* it is to get the order, with or without notes */
    unsigned unacked, owed;
};

/* A node is engaged in a step from a message until all that it sent since is acknowledged. */
struct ncm_wave {
    bool engaged;
    unsigned engager; /* the port whose acknowledgement is held back; NCM_NO_PORT at the root */
    unsigned unacked;
    bool stirred; /* there is something to act on */
};

struct ncm_clock {
    uint64_t offset_us; /* the root's clock less ours */
};

/* The root's progress through an epoch. */
struct ncm_conductor {
    struct ncm_root *root;
    bool busy;               /* a step is under way */
    enum ncm_step_kind next; /* of the commit under way, or NCM_STEPS */
    unsigned committed;      /* the version of the best plan that runs */
    uint32_t plan;
    unsigned outlook;                        /* last told */
    uint64_t commit_us, align_us, resume_us; /* when each is next allowed */
    uint64_t rest_us;
};

enum ncm_epoch_phase {
    NCM_EPOCH_NONE,
    NCM_EPOCH_EXPLORING, /* waiting for neighbours to join */
    NCM_EPOCH_ECHOED,    /* waiting for the catalogue */
    NCM_EPOCH_OPEN,
};

struct ncm_agent {
    char name[NCM_NAME_SIZE];
    struct ncm_agent_hooks hooks;
    struct ncm_rng rng;
    uint64_t now_us;
    struct ncm_settings settings;
    struct ncm_catalog own; /* this node's sources and sinks */
    bool withdrawn;
    struct ncm_peer *peers[NCM_MAX_LINKS]; /* NULL where there is no link */

    uint64_t change_us; /* when to start an epoch, or NCM_NEVER */
    bool holding; /* it joins no epoch until it has started one, once no neighbour is awaited */
    uint64_t highest_epoch;
    uint64_t heard_us; /* of the last message in the epoch */
    struct ncm_epoch_id epoch;
    enum ncm_epoch_phase phase;
    struct ncm_site site;
    struct ncm_search *search; /* while the epoch is open */
    struct ncm_wave wave;
    struct ncm_clock clock;
    struct ncm_draft *draft; /* the code last prepared */
    struct ncm_conductor conductor;

    struct ncm_catalog known; /* of the last epoch that opened */
    struct ncm_pairs reachable;
    enum ncm_outlook outlook;
    struct ncm_share installed, running;
    uint64_t plans;
    uint64_t sent, received, rejected;
};

static inline struct ncm_peer *ncm_agent_peer(const struct ncm_agent *agent, unsigned port)
{
    return agent->peers[agent->site.ports[port].link];
}

/* agent.c */
void ncm_agent_send(struct ncm_agent *agent, unsigned link, const struct ncm_message *message);
void ncm_agent_change(struct ncm_agent *agent, uint64_t delay_us);

/* peer.c */
void ncm_peer_greet_all(struct ncm_agent *agent);
void ncm_peer_take_hello(struct ncm_agent *agent, unsigned link, const struct ncm_hello *hello);
bool ncm_peer_usable(const struct ncm_peer *peer);
/* When the last wait for a neighbour ends. */
uint64_t ncm_peer_awaited_until(const struct ncm_agent *agent);
bool ncm_settings_differ(const struct ncm_settings *ours, const struct ncm_settings *theirs,
                         char *text, size_t size);

/* epoch.c */
void ncm_epoch_start(struct ncm_agent *agent);
void ncm_epoch_end(struct ncm_agent *agent);
bool ncm_epoch_take(struct ncm_agent *agent, unsigned link, const struct ncm_message *message);

/* wave.c */
void ncm_wave_start(struct ncm_agent *agent, const struct ncm_order *order);
bool ncm_wave_take(struct ncm_agent *agent, unsigned port, const struct ncm_step_message *message);
/* Sends what is queued. True at the root when the step is over. */
bool ncm_wave_flush(struct ncm_agent *agent);

/* commit.c: the steps from NCM_STEP_CLOCK on */
void ncm_commit_enter(struct ncm_agent *agent);
void ncm_commit_note(struct ncm_agent *agent, unsigned port, const struct ncm_note *note);

/* conductor.c */
void ncm_conductor_open(struct ncm_agent *agent);
void ncm_conductor_digest(struct ncm_agent *agent);
/* Starts a step, or returns when to ask again. */
uint64_t ncm_conductor_proceed(struct ncm_agent *agent);

/* agent_status.c */
void ncm_agent_refusal(const struct ncm_agent *agent, char *text, size_t size);
