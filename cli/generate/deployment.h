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
    struct ncm_address *nodes;                 /* by the network's nodes */
    struct ncm_address sources[NCM_MAX_FLOWS]; /* by the network's flows */
    struct ncm_network_delivery *sinks;
    unsigned n_sinks;
};

void cli_addresses_free(struct cli_addresses *addresses);

struct cli_deployment {
    const struct ncm_network *network;
    enum cli_layout layout;
    const char *folder;
    struct cli_addresses addresses;
    struct cli_compose *compose; /* in that layout */
};

/* The wire between two neighbours. Opposite links share one, which has the first's number. */
unsigned cli_wire_between(const struct ncm_network *network, unsigned a, unsigned b);
