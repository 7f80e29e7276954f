/* Where the search, the plan and each demand stand: the control plane's part of the status. */
#pragma once

#include "model/plan.h"
#include "search/progress.h"

enum ncm_search_state {
    NCM_STATE_JOINING, /* an epoch is forming */
    NCM_STATE_SEARCHING,
    NCM_STATE_SETTLED, /* at rest, with the best plan found running */
    NCM_STATE_REFUSED, /* at rest: the network is past a limit of the algorithm */
};

enum ncm_demand_state {
    NCM_DEMAND_SERVED,
    NCM_DEMAND_NO_SUCH_FLOW,
    NCM_DEMAND_TWO_SOURCES,
    NCM_DEMAND_UNREACHABLE,
    NCM_DEMAND_OVER_LIMIT,
    NCM_DEMAND_NO_PLAN,
    NCM_DEMAND_NO_ANSWER, /* only a command finds this, of a daemon that it cannot ask */
};

enum ncm_protection {
    NCM_PROTECTION_OFF, /* the demand does not ask for it */
    NCM_PROTECTED,      /* the plan is of this epoch, and the terminal has confirmed its spares */
    NCM_PROTECTION_SOUGHT,
    NCM_UNPROTECTED,
};

/* "node r1", "link s r1" or "link home vps lte". */
#define NCM_RISK_NAME_SIZE (5 + 3 * NCM_NAME_SIZE)

/* Names in snake_case, ending with NULL; and why a demand is not served, as a phrase. */
extern const char *const ncm_search_state_names[], *const ncm_demand_state_names[];
extern const char *const ncm_protection_names[], *const ncm_demand_state_texts[];

#define ncm_demand_state_name(state) ncm_demand_state_names[state]

struct ncm_demand_status {
    char terminal[NCM_NAME_SIZE], flow[NCM_NAME_SIZE];
    enum ncm_demand_state state;
    enum ncm_protection protection;
    /* If it is served without the spares that it asks for: */
    char hangs_on[NCM_RISK_NAME_SIZE]; /* only its terminal knows; else empty */
    bool cut;                          /* one link or node lies on every path from the source */
};

static inline bool ncm_demand_lacks_protection(const struct ncm_demand_status *demand)
{
    return demand->state == NCM_DEMAND_SERVED && demand->protection > NCM_PROTECTED;
}

/* Why a demand is not served, as a phrase. That of a tunnel's flow has the cure too. */
struct ncm_error ncm_demand_cause(const struct ncm_demand_status *demand);

/* Of a demand that lacks protection: a sentence that names it, what it hangs on, and the cure. */
struct ncm_error ncm_demand_exposure(const struct ncm_demand_status *demand);

struct ncm_agent_status {
    enum ncm_search_state state;
    char refusal[200]; /* a limit that the network has passed, and what to do; else empty */
    uint64_t epoch;
    char root[NCM_NAME_SIZE];
    char parent[NCM_NAME_SIZE]; /* empty at the root */
    unsigned n_nodes;           /* in the last epoch that formed */
    uint64_t iterations;        /* in this epoch */
    uint64_t messages_sent, messages_received, messages_rejected;
    struct ncm_improvement *improvements; /* in this epoch; only the root has any */
    unsigned n_improvements;

    /* The running plan. A node tells of a plan only once every source has moved to it. */
    uint32_t plan_number; /* 0: none yet */
    uint64_t plan_epoch;  /* the epoch that chose it */
    uint64_t plans;       /* how many this node has run */
    double plan_cost;     /* over the whole network */
    struct ncm_plan plan; /* the edges that leave this node */

    /* Every demand that the node knows of, always including its own. */
    struct ncm_demand_status *demands;
    unsigned n_demands;
};

void ncm_agent_status_free(struct ncm_agent_status *status);
