/* A network, and where each part of it runs: what the other files of `ncmix generate` work on. */
#pragma once

#include "model/node_config.h"

enum cli_layout {
    CLI_LOOPBACK,
    CLI_HOSTS,
    CLI_SUBNETS,
    CLI_COMPOSE,
    CLI_LAYOUTS,
};

extern const char *const cli_layout_names[CLI_LAYOUTS];

/* Where everything listens and delivers. */
struct cli_addresses {
    struct ncm_address *nodes;          /* by the network's nodes */
    struct ncm_address *sources;        /* by the network's flows */
    struct ncm_network_delivery *sinks; /* each terminal's are together */
    unsigned n_sinks;
};

void cli_addresses_free(struct cli_addresses *addresses);

/* What joins a node to a neighbour. Opposite links of one name share a wire, which has the first's
 * number. */
struct cli_wire_end {
    unsigned neighbor, wire;
};

/* A node's wires, in the order of the links, and so in that of the neighbours in its file. */
struct cli_wiring {
    struct cli_wire_end *ends;
    unsigned n_ends;
};

struct cli_node_keys {
    struct ncm_node_key private_key, public_key;
    bool is_new; /* the folder does not have it yet */
};

struct cli_deployment {
    const struct ncm_network *network;
    enum cli_layout layout;
    const char *folder;
    struct cli_addresses addresses;
    uint32_t first_subnet;       /* in `subnets`, the IPv4 address where those of the wires start */
    struct cli_wiring *wiring;   /* by node */
    struct cli_node_keys *keys;  /* by node; NULL: it has no node keys */
    struct cli_compose *compose; /* in that layout */
};

void cli_wiring_make(struct cli_deployment *deployment);
void cli_wiring_free(struct cli_deployment *deployment);

/* The wire of one of the network's links. */
unsigned cli_wire_of(const struct cli_deployment *deployment, unsigned link);
