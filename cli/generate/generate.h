/* Node files for a whole network, for the commands that go on to run them. */
#pragma once

#include "cli/common/command.h"
#include "cli/generate/summary.h"

/*
 * Writes FOLDER/NODE.ini for each node and FOLDER/network.key, all on loopback, and makes the
 * folder if need be. Ports count up from `base_port`; 0 takes the first run of ports that are free
 * now, from the default on. On failure it has printed why, and leaves nothing to free.
 */
enum cli_exit cli_generate_loopback(const struct ncm_network *network, const char *folder,
                                    uint16_t base_port, struct cli_addresses *addresses);

/* Whether a network can work with all its nodes on one host. If not, says what to do. */
bool cli_fits_one_host(const struct ncm_network *network, struct ncm_error *error);
