/* The state of a node. Private to this folder. */
#pragma once

#include "control/agent.h"
#include "link/links.h"
#include "node/io.h"
#include "tunnel/tunnels.h"
#include "util/rate_limit.h"

/* Something that stays until a plan without it runs, and the plan before has drained. */
struct ncm_departure {
    bool pending, replanned;
    uint64_t at_us;
};

struct ncm_link_entry {
    bool used;
    struct ncm_neighbor_config neighbor;
    struct ncm_departure departure;
};

struct ncm_node {
    struct ncm_node_io io;
    struct ncm_links *links;
    struct ncm_agent *agent;
    struct ncm_mix *mix;
    struct ncm_keys keys;
    /* What it keeps of its configuration, most of which is room for flows that it does not have. */
    char name[NCM_NAME_SIZE];
    struct ncm_settings settings;
    struct ncm_neighbor_config *neighbors;
    struct ncm_source_config *sources;
    struct ncm_sink_config *sinks;
    unsigned n_neighbors, n_sources, n_sinks;
    struct ncm_tunnels tunnels;
    bool has_echoes; /* some tunnel has had one since they were last tended */
    uint64_t now_us; /* of the call in which the data plane may deliver */

    unsigned link_mtu;
    struct ncm_departure larger_mtu; /* the running plan's packets need it */
    unsigned link_of[NCM_MAX_NEIGHBORS];
    struct ncm_link_entry entries[NCM_MAX_LINKS];
    unsigned next_entry; /* goes round, since a draining plan may still name a number just freed */
    unsigned n_departing;
    struct ncm_departure leaving;
    bool has_left;
    bool has_news; /* a link has handed something up, or made room */
    struct ncm_rate_limit overload_log_limit;
};
