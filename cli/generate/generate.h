/* Node files for a whole network, for the commands that go on to run them. */
#pragma once

#include <stdio.h>

#include "cli/common/command.h"
#include "model/node_config.h"

struct cli_sink {
    unsigned node, flow; /* indices into the network */
    struct ncm_address deliver;
};

/* Where everything listens and delivers. */
struct cli_ports {
    struct ncm_address *nodes;                 /* by the network's nodes */
    struct ncm_address sources[NCM_MAX_FLOWS]; /* by the network's flows */
    struct cli_sink *sinks;
    unsigned n_sinks;
};

void cli_ports_free(struct cli_ports *ports);

/* A table of where each flow goes in and comes out. */
void cli_ports_print(FILE *out, const struct ncm_network *network, const struct cli_ports *ports);

/*
 * Writes FOLDER/NODE.ini for each node and FOLDER/network.key, all on loopback, and makes the
 * folder if need be. Ports count up from `base_port`; 0 takes the first run of ports that are free
 * now, from the default on. On failure it has printed why, and leaves nothing to free.
 */
enum cli_exit cli_generate_loopback(const struct ncm_network *network, const char *folder,
                                    uint16_t base_port, struct cli_ports *ports);
