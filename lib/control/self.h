/* What every part of the control plane knows of its node, and its way to the outside. */
#pragma once

#include "control/share.h"
#include "mix/mix.h"
#include "search/progress.h"
#include "util/log.h"

/* No hook may call back into the agent. */
struct ncm_agent_hooks {
    void *context;
    void (*send)(void *context, unsigned link, const uint8_t *message, size_t length);
    struct ncm_mix *mix; /* the data plane that runs the plans; may be NULL */
    /* Shows the node's share of each plan just before it moves to it. May be NULL. */
    void (*activated)(void *context, const struct ncm_share *share);
    struct ncm_logger logger;
    struct ncm_search_options search; /* used while this node is the root */
};

/* The agent sets these. The other parts only read them, and draw from `rng`. */
struct ncm_self {
    char name[NCM_NAME_SIZE];
    struct ncm_agent_hooks hooks;
    struct ncm_rng rng;
    uint64_t now_us;
};
