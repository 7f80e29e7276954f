/* Which address each node, source and sink gets in each layout. */
#pragma once

#include "cli/generate/deployment.h"

/* `hosts` if the file gives any node an address, or describes the ends of a link; else `loopback`.
 */
enum cli_layout cli_layout_default(const struct ncm_network *network);

/* Fills in the addresses, which the caller frees even after a failure. See generate.h for 0. */
bool cli_layout_assign(struct cli_deployment *deployment, uint16_t base_port,
                       struct ncm_error *error);

void cli_layout_node(const struct cli_deployment *deployment, unsigned node,
                     struct ncm_node_config *config);
