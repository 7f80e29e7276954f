/*
 * A node's sources, sinks and tunnels. The agent and the data plane know a tunnel only as a source
 * and a sink, which they number after the others.
 */
#pragma once

#include "node/state.h"

void ncm_node_configure_flows(struct ncm_node *node, const struct ncm_node_config *config,
                              uint64_t now_us);
void ncm_node_free_flows(struct ncm_node *node);

/* Hands a datagram of the data plane's sink to the machine. */
void ncm_node_deliver(struct ncm_node *node, unsigned sink, const uint8_t *datagram, size_t length);

/* Takes an IP packet from the machine. */
void ncm_node_route(struct ncm_node *node, const uint8_t *packet, size_t length, uint64_t now_us);

/* Answers the tunnels' echo requests, and tells their flows the round trips. */
void ncm_node_tend_echoes(struct ncm_node *node, uint64_t now_us);
