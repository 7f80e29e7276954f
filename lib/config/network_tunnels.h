/* The tunnels of a network file. Each becomes a flow and a demand each way. */
#pragma once

#include "config/network_loader.h"

/* The `ip` and `routes` of a node's section. */
bool ncm_loader_read_prefixes(struct ncm_loader *loader, unsigned index);

bool ncm_loader_read_tunnel(struct ncm_loader *loader, const struct ncm_section *section);

/* Once all is read: what holds between nodes, and among the tunnels of each. */
bool ncm_loader_check_tunnels(const struct ncm_loader *loader);
