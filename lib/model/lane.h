/* A lane of one of a node's links, and what may keep it from taking more. */
#pragma once

#include "util/base.h"

struct ncm_lane_id {
    unsigned link, lane;
};

/* How far an outgoing lane is behind. */
struct ncm_backlog {
    uint64_t now_us;
    uint64_t wait_us; /* in its queue; NCM_NEVER: the neighbour does not answer */
    unsigned shed;    /* packets that it has just dropped */
};

/* The incoming lanes to slow for an outgoing one, and what becomes of its queue. */
struct ncm_feeders {
    const struct ncm_lane_id *lanes;
    unsigned count;
    bool unchecked;   /* something that feeds it will not be slowed, so it may shed packets */
    uint64_t kept_us; /* not 0: it sheds what makes its queue longer than this */
};

enum ncm_limit {
    NCM_LIMIT_NONE,
    NCM_LIMIT_RATE,       /* of a source: `rate` */
    NCM_LIMIT_STARTING,   /* this link, or one downstream, is still finding out what it carries */
    NCM_LIMIT_CONGESTION, /* the link is full */
    NCM_LIMIT_BANDWIDTH,  /* the link's `bandwidth` */
    NCM_LIMIT_NEIGHBOR,   /* it does not read as fast as we send */
    NCM_LIMIT_DOWNSTREAM, /* a link further on is full */
    NCM_LIMIT_SILENCE, /* the neighbour does not answer; a flow with other ways to go need not wait
                        */
    NCM_LIMITS,
};

/* Names in snake_case, for status and metrics. The list ends with NULL. */
static const char *const ncm_limit_names[NCM_LIMITS + 1] = {
    "none", "rate", "starting", "congestion", "bandwidth", "neighbor", "downstream", "silence"};
