/* All that one node knows, as a node file gives it. Plain data: copy it by assignment. */
#pragma once

#include "model/keys.h"
#include "model/network.h"

#define NCM_PATH_SIZE 4096

struct ncm_neighbor_config {
    struct ncm_link_id link;
    struct ncm_address address; /* not given: the neighbour calls us */
    struct ncm_node_key public_key;
    struct ncm_egress egress;
    enum ncm_direction direction;
    double cost;            /* of each lane toward the neighbour */
    unsigned capacity;      /* lanes to the neighbour, and from it unless capacity_in is set */
    unsigned capacity_in;   /* lanes from the neighbour, if they differ from those to it; else 0 */
    uint64_t bandwidth_bps; /* the most that is sent to it, in IP packets; 0: no ceiling */
};

struct ncm_source_config {
    char flow[NCM_NAME_SIZE];
    struct ncm_address listen;
    struct ncm_join join;
    unsigned units;
    bool tunnel; /* its datagrams are IP packets: see ncm_node_config_add_tunnel_flows() */
};

struct ncm_sink_config {
    char flow[NCM_NAME_SIZE];
    struct ncm_address deliver;
    char interface[NCM_INTERFACE_SIZE]; /* its way out; empty: the kernel's choice */
    unsigned ttl;                       /* 0: the kernel's choice */
    bool protect; /* the flow must go on arriving when any one link or node fails */
};

struct ncm_tunnel_config {
    char peer[NCM_NAME_SIZE];
    unsigned units;                 /* of the flow to the peer */
    bool protect;                   /* the flow from it */
    unsigned first_route, n_routes; /* the peer's prefixes: a run of the node's `routes` */
};

struct ncm_node_config {
    char name[NCM_NAME_SIZE];
    struct ncm_address listen;
    struct ncm_address metrics;           /* of the Prometheus endpoint; not given: off */
    char key_file[NCM_PATH_SIZE];         /* paths are ready to open, whatever the working folder */
    char private_key_file[NCM_PATH_SIZE]; /* empty: the node has no key of its own */
    char control[NCM_PATH_SIZE];
    bool offload; /* whether to use UDP GSO and GRO where the kernel has them */
    struct ncm_device_config device;
    struct ncm_place place;
    struct ncm_settings settings;
    struct ncm_neighbor_config neighbors[NCM_MAX_NEIGHBORS];
    struct ncm_source_config sources[NCM_MAX_FLOWS];
    struct ncm_sink_config sinks[NCM_MAX_FLOWS];
    struct ncm_tunnel_config tunnels[NCM_MAX_TUNNELS];
    struct ncm_prefix routes[NCM_MAX_ROUTES]; /* no two are equal, and none has host bits set */
    unsigned n_neighbors, n_sources, n_sinks, n_tunnels, n_routes;
};

/* Makes it a node with nothing set. The arrays are large, so past their counts they are left as is.
 */
void ncm_node_config_clear(struct ncm_node_config *config);

/* How many lanes carry payload one way, NCM_IN or NCM_OUT. */
unsigned ncm_neighbor_lanes(const struct ncm_neighbor_config *neighbor, enum ncm_direction way);

/* A link's place among the neighbours; n_neighbors if it has none. */
unsigned ncm_node_config_find(const struct ncm_node_config *config, const struct ncm_link_id *link);

/*
 * Appends a source and a sink for each tunnel, in the tunnels' order, which is how the agent and
 * the data plane see them. There must be room.
 */
void ncm_node_config_add_tunnel_flows(struct ncm_node_config *config);

/*
 * Gives it the device and the tunnels that a node has in a network. A tunnel's routes are the
 * peer's addresses, and then the prefixes behind it. False if they are too many.
 */
bool ncm_node_config_take_tunnels(struct ncm_node_config *config, const struct ncm_network *network,
                                  unsigned node);

/*
 * One node's view of a network, with every address and path left empty. Neighbours are in the order
 * of the links, sources and sinks in that of the flows. Two opposite links become one
 * neighbour.
 */
void ncm_node_config_from_network(struct ncm_node_config *config, const struct ncm_network *network,
                                  unsigned node);
