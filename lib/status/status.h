/*
 * One snapshot of a node. The node fills in what it knows, and the daemon what only the machine
 * does. JSON, text and metrics are views of it, and a command reads it back from the JSON.
 * docs/guide/commands.md says what each field means.
 */
#pragma once

#include "config/key.h"
#include "config/value.h"
#include "control/standing.h"
#include "link/counters.h"
#include "mix/hooks.h"
#include "model/node_config.h"
#include "tunnel/counters.h"

enum ncm_link_state {
    NCM_LINK_UP,
    NCM_LINK_IDLE, /* its ends disagree, so no plan uses it */
    NCM_LINK_DOWN,
};

extern const char *const ncm_link_state_names[];

enum ncm_source_state {
    NCM_SOURCE_OK,
    NCM_SOURCE_WAITING, /* for its address or interface, or for a route to its group */
};

enum ncm_sink_state {
    NCM_SINK_OK,
    NCM_SINK_UNRESOLVED,
    NCM_SINK_LOOP,
    NCM_SINK_NO_INTERFACE,
    NCM_SINK_UNREACHABLE, /* this host has no route, or a router says that it has none */
    NCM_SINK_NO_ANSWER,   /* to ARP or neighbour discovery */
    NCM_SINK_BLOCKED,     /* its socket, or the interface's queue, is full */
    NCM_SINK_REFUSED,     /* by this host, for any other reason */
    NCM_SINK_STATES,
};

extern const char *const ncm_source_state_names[], *const ncm_sink_state_names[];

/* In these structs, empty text means that there is none. */
struct ncm_neighbor_status {
    struct ncm_neighbor_config config; /* `capacity_in` is 0 only from a daemon that lacks it */
    char address[NCM_ADDRESS_TEXT_SIZE], endpoint[NCM_ADDRESS_TEXT_SIZE];
    enum ncm_link_state state;
    char fault[NCM_NAME_SIZE]; /* why it is not up, as a word */
    struct ncm_error detail;   /* and as a sentence */
    struct ncm_link_status link;
    uint64_t tx_bps, rx_bps;
};

struct ncm_socket_status {
    char listen[NCM_ADDRESS_TEXT_SIZE];
    uint64_t receive_buffer_bytes, send_buffer_bytes; /* as granted */
    uint64_t kernel_drops;
    bool gso, gro;
};

struct ncm_source_status {
    char flow[NCM_NAME_SIZE];
    unsigned units;
    struct ncm_socket_status socket;
    struct ncm_join join; /* with the interface that it listens on now, whoever chose it */
    enum ncm_source_state state;
    struct ncm_error detail;
    struct ncm_source_counters counters;
    struct ncm_link_id limit_link;
    uint64_t rate_bps;
};

struct ncm_sink_status {
    char flow[NCM_NAME_SIZE];
    char deliver[NCM_ADDRESS_TEXT_SIZE], endpoint[NCM_ADDRESS_TEXT_SIZE];
    char interface[NCM_INTERFACE_SIZE];
    unsigned ttl;
    enum ncm_sink_state state;
    struct ncm_error detail;
    struct ncm_sink_counters counters; /* from a daemon: only of what has left the host */
    uint64_t dropped, pending;         /* datagrams that could not leave, and that may yet */
    uint64_t rate_bps;
};

struct ncm_device_status {
    char name[NCM_INTERFACE_SIZE];
    char ip[NCM_MAX_IPS * (NCM_PREFIX_TEXT_SIZE + 2)]; /* its addresses, as in a file */
    unsigned mtu;
    struct ncm_error detail; /* what is wrong with it */
};

struct ncm_tunnel_status {
    char peer[NCM_NAME_SIZE];
    char tx_flow[NCM_NAME_SIZE], rx_flow[NCM_NAME_SIZE];
    unsigned units, routes;
    struct ncm_source_counters tx;
    struct ncm_link_id limit_link;
    struct ncm_tunnel_counters counters;
    uint64_t rx_lost;
    uint64_t tx_bps, rx_bps;
};

struct ncm_drop_status {
    char reason[NCM_NAME_SIZE];
    uint64_t count;
};

/* Lists are grown with NCM_APPEND, in the order of the configuration. */
struct ncm_status {
    char name[NCM_NAME_SIZE], version[NCM_NAME_SIZE];
    char cipher_library[NCM_NAME_SIZE], field_kernel[NCM_NAME_SIZE];
    char public_key[NCM_KEY_TEXT_SIZE];
    uint64_t pid, uptime_ms;
    bool leaving;
    struct ncm_settings settings;
    struct ncm_socket_status port;
    struct ncm_error port_detail; /* what is wrong with the address or interface in `listen` */
    struct ncm_agent_status agent;
    struct ncm_neighbor_status *neighbors;
    struct ncm_source_status *sources;
    struct ncm_sink_status *sinks;
    struct ncm_device_status device;
    struct ncm_tunnel_status *tunnels;
    struct ncm_drop_status *drops;
    unsigned n_neighbors, n_sources, n_sinks, n_tunnels, n_drops;
    uint64_t mixed_packets, plain_packets;
    uint64_t log_lines_dropped;
};

/* Leaves it zeroed. */
void ncm_status_free(struct ncm_status *status);

/* Adds to the count of a reason that is there already. */
void ncm_status_add_drop(struct ncm_status *status, const char *reason, uint64_t count);
