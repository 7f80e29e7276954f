/* A whole network, as a network file gives it. Tools hold one; a daemon never does. */
#pragma once

#include "model/device.h"
#include "model/place.h"
#include "model/settings.h"

struct ncm_network_node {
    char name[NCM_NAME_SIZE];
    struct ncm_address address, listen, metrics; /* on a real host; each may be left out */
    struct ncm_device_config device;
    struct ncm_prefix *routes; /* the prefixes behind it */
    unsigned n_routes;
    struct ncm_place place;
};

/* One end of a link on a real host. Any part may be left out. */
struct ncm_network_end {
    struct ncm_address address; /* where the other end reaches it, in place of its node's */
    struct ncm_egress egress;
};

struct ncm_network_link {
    unsigned from, to;        /* indices of nodes */
    char name[NCM_NAME_SIZE]; /* tells several links between the two apart; may be empty */
    double cost;              /* of each lane, in each direction */
    unsigned capacity;        /* lanes */
    bool fitted;              /* those are as many as fit its bandwidth, once there is a rate */
    bool duplex;
    uint64_t bandwidth_bps; /* 0: no ceiling */
    double loss;            /* for testbeds: the share of packets dropped, each way */
    uint64_t delay_us;      /* for testbeds: one way */
    struct ncm_network_end from_end, to_end;
};

struct ncm_network_flow {
    char name[NCM_NAME_SIZE];
    unsigned source; /* index of a node */
    unsigned units;
    unsigned first_unit;       /* its unit flows are first_unit .. first_unit + units - 1 */
    struct ncm_address listen; /* may be left out */
    struct ncm_join join;
    bool tunnel; /* one way of a tunnel, with no port. These come after all other flows. */
};

/* Its two flows, and the demand for each, are among the others. */
struct ncm_network_tunnel {
    unsigned ends[2];    /* indices of nodes */
    unsigned first_flow; /* from ends[0] to ends[1]; the next flow comes back */
    unsigned units;      /* of each */
    bool protect;
};

struct ncm_network_terminal {
    unsigned node;
    ncm_flowset demands; /* unit flows, including any that the node sources itself */
    ncm_flowset protect; /* the demands that must outlast the failure of any one link or node */
};

/* Where a terminal delivers a flow, if the file says. */
struct ncm_network_delivery {
    unsigned node, flow;
    struct ncm_address address;
    char interface[NCM_INTERFACE_SIZE]; /* as a sink's */
    unsigned ttl;
};

struct ncm_network {
    struct ncm_settings settings;
    struct ncm_network_node *nodes; /* grown with NCM_APPEND, as are the links */
    struct ncm_network_link *links;
    struct ncm_network_flow flows[NCM_MAX_FLOWS];
    struct ncm_network_terminal terminals[NCM_MAX_TERMINALS];
    unsigned n_nodes, n_links, n_flows, n_terminals;
    unsigned n_units;
    struct ncm_network_delivery *deliveries;
    unsigned n_deliveries;
    struct ncm_network_tunnel *tunnels;
    unsigned n_tunnels;
};

void ncm_network_free(struct ncm_network *network);

/* A lane takes this share of the rate, in hundredths: the rest is for headers and repair. */
#define NCM_LANE_PERCENT 115

/* How many lanes of this rate fit a bandwidth. It may be none, and is at most the limit. */
unsigned ncm_lanes_that_fit(uint64_t bandwidth_bps, uint64_t rate_bps);

/* The least bandwidth that fits so many. */
uint64_t ncm_lanes_bandwidth(unsigned lanes, uint64_t rate_bps);

/* Gives a `fitted` link its lanes at the network's rate. False if it has room for none. */
bool ncm_network_fit_link(const struct ncm_network *network, struct ncm_network_link *link,
                          struct ncm_error *error);

#define NCM_LINK_TITLE_SIZE (3 * NCM_NAME_SIZE + 8)

/* "[link a b]" or "[link a b lte]". Returns `title`. */
const char *ncm_network_link_title(char title[NCM_LINK_TITLE_SIZE],
                                   const struct ncm_network *network,
                                   const struct ncm_network_link *link);

/* Whether the file says anything of either end. */
bool ncm_network_link_has_ends(const struct ncm_network_link *link);

/* How many flows are not a tunnel's. They are the first. */
static inline unsigned ncm_network_udp_flows(const struct ncm_network *network)
{
    return network->n_flows - 2 * network->n_tunnels;
}

/* The tunnel that a flow is one way of; or NULL. */
const struct ncm_network_tunnel *ncm_network_tunnel_of(const struct ncm_network *network,
                                                       const struct ncm_network_flow *flow);

#define NCM_TITLE_SIZE (2 * NCM_NAME_SIZE + 16)

/* The section that makes a node demand a unit flow: "[terminal t]" or "[tunnel a b]". Returns
 * `title`. */
const char *ncm_network_demand_title(char title[NCM_TITLE_SIZE], const struct ncm_network *network,
                                     unsigned node, unsigned unit);

/* Whether some demand has `protect`. */
bool ncm_network_protects(const struct ncm_network *network);

/* The same, and gives the section of one. */
bool ncm_network_find_protected(const struct ncm_network *network, char title[NCM_TITLE_SIZE]);

/* The index of a node, or -1. */
int ncm_network_find_node(const struct ncm_network *network, const char *name);

/* The index of the terminal at a node, or n_terminals. */
unsigned ncm_network_find_terminal(const struct ncm_network *network, unsigned node);

/* The flow that a unit flow belongs to. */
const struct ncm_network_flow *ncm_network_flow_of(const struct ncm_network *network,
                                                   unsigned unit);

void ncm_network_unit_name(const struct ncm_network *network, unsigned unit,
                           char name[NCM_UNIT_NAME_SIZE]);

/* The unit flows that start at a node. It knows them, so it can cancel them from any mixture. */
ncm_flowset ncm_network_sourced(const struct ncm_network *network, unsigned node);

/* A terminal's demands that need a path. A node delivers its own flows to itself with none. */
ncm_flowset ncm_network_remote_demands(const struct ncm_network *network, unsigned terminal);

/* The unit flows of a flow. */
ncm_flowset ncm_network_units(const struct ncm_network *network, unsigned flow);

/* The unit flows that exactly the same terminals demand as this one. */
ncm_flowset ncm_network_alike(const struct ncm_network *network, unsigned unit);
