/* The `subnets` layout: a small IPv4 subnet for each wire, in one block. */
#pragma once

#include "cli/generate/deployment.h"

#define CLI_SUBNET_PREFIX 30

/* Starts the block at 10.0.0.0, unless the `ip` or `routes` of some node would meet it there. */
void cli_subnets_place(struct cli_deployment *deployment);

/* A node's address on one of its wires, with no port. */
struct ncm_address cli_subnet_address(const struct cli_deployment *deployment, unsigned node,
                                      unsigned wire);
