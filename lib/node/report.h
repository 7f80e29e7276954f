/* What a node tells of itself: its status, and why a flow loses datagrams. */
#pragma once

#include "node/state.h"
#include "status/status.h"

/* As ncm_node_status(), or ncm_node_traffic(). */
void ncm_node_describe(const struct ncm_node *node, bool with_agent, struct ncm_status *status);

void ncm_node_log_overload(struct ncm_node *node, const char *flow,
                           const struct ncm_source_counters *counters, uint64_t now_us);
