/*
 * One node: links, control plane and data plane. It takes datagrams and the time, and gives back
 * datagrams and its next deadline. The daemon and the virtual network both drive this.
 *
 * Neighbours, sources and sinks are numbered as in the configuration last given.
 */
#pragma once

#include "node/io.h"
#include "status/status.h"

struct ncm_node;

/* Copies its arguments. libsodium must have been initialised. */
struct ncm_node *ncm_node_create(const struct ncm_node_config *config, const struct ncm_keys *keys,
                                 const struct ncm_node_io *io, uint64_t now_us);
void ncm_node_destroy(struct ncm_node *node);

/* Changes what differs, and nothing else. The node's name must be the same. */
void ncm_node_configure(struct ncm_node *node, const struct ncm_node_config *config,
                        const struct ncm_keys *keys, uint64_t now_us);

/* Gives what a neighbour's address has resolved to; none if it has no address. */
void ncm_node_set_endpoints(struct ncm_node *node, unsigned neighbor,
                            const struct ncm_endpoints *endpoints, uint64_t now_us);
/* As ncm_links_arrived(): if not, its name is worth looking up again. */
bool ncm_node_link_arrived(const struct ncm_node *node, unsigned neighbor);

/*
 * The link with this number, as a route's `sender` gives it, or NULL. A link keeps its number
 * through reloads, and for some seconds after one has removed it.
 */
const struct ncm_neighbor_config *ncm_node_link(const struct ncm_node *node, unsigned link);

/* Takes a datagram from the node's port, and may overwrite it. */
void ncm_node_receive(struct ncm_node *node, const struct ncm_route *route, uint8_t *datagram,
                      size_t length, uint64_t now_us);

/* Takes a user's datagram for a source. */
void ncm_node_submit(struct ncm_node *node, unsigned source, const uint8_t *datagram, size_t length,
                     uint64_t now_us);

/* Takes an IP packet from the host, for the tunnel whose peer has its destination. */
void ncm_node_submit_packet(struct ncm_node *node, const uint8_t *packet, size_t length,
                            uint64_t now_us);

/* The MTU of the node's device: as given, or else the longest packet that fits one of a link's. */
unsigned ncm_node_device_mtu(const struct ncm_node_config *config);

/* Does what is due, and returns when to call again. Call it after each batch of other calls. */
uint64_t ncm_node_run(struct ncm_node *node, uint64_t now_us);

/* As ncm_links_note_stall(). */
void ncm_node_note_stall(struct ncm_node *node, uint64_t from_us, uint64_t now_us);

/*
 * Asks the network to plan without this node. Keep running it until ncm_node_has_left(), which
 * holds once its traffic has moved and drained, and after a few seconds at most.
 */
void ncm_node_leave(struct ncm_node *node, uint64_t now_us);
bool ncm_node_has_left(const struct ncm_node *node);

/* All but what the machine knows. Free it with ncm_status_free(). */
void ncm_node_status(const struct ncm_node *node, struct ncm_status *status);

/* The same without the agent's part, which grows with the whole network. */
void ncm_node_traffic(const struct ncm_node *node, struct ncm_status *status);
