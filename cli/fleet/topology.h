/* The network that a fleet's statuses describe together, for what no one daemon can explain. */
#pragma once

#include "cli/fleet/fleet.h"
#include "model/wrong_way.h"

/* Whether links that point the wrong way keep this member's demands from being served. */
bool cli_topology_blames(struct ncm_obstacle *obstacle, const struct cli_fleet *fleet,
                         unsigned member);
