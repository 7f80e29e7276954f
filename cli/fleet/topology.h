/* The network that a fleet's statuses describe together, for what no one daemon can explain. */
#pragma once

#include "cli/fleet/fleet.h"
#include "model/wrong_way.h"

/* Fills an empty network with the fleet's nodes, and the links that are up. */
void cli_topology_read(struct ncm_network *network, const struct cli_fleet *fleet);

/*
 * Whether one-way links keep a member from its demands. `network` is the fleet's, and its flows
 * become those demands.
 */
bool cli_topology_blames(struct ncm_obstacle *obstacle, struct ncm_network *network,
                         const struct cli_fleet *fleet, unsigned member);
