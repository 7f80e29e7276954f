/*
 * All of a node's links, behind one UDP port. A link is authenticated and encrypted, and carries
 * control messages (reliably, in order) and payload packets (at most once, in any order, with
 * loss repaired within the latency budget). docs/internals/links.md has the formats.
 *
 * A link is named by a number below NCM_MAX_LINKS, which the caller chooses. No two links may
 * have the same identity. The links log their own ups and downs.
 */
#pragma once

#include "link/counters.h"
#include "link/hooks.h"
#include "model/keys.h"
#include "model/settings.h"
#include "util/log.h"

struct ncm_links;

/* Copies its arguments. Of the settings, links use latency_us, timeout_us, mtu and congestion. */
struct ncm_links *ncm_links_create(const char *name, const struct ncm_keys *keys,
                                   const struct ncm_settings *settings, const struct ncm_wire *wire,
                                   const struct ncm_link_hooks *hooks,
                                   const struct ncm_logger *logger);
void ncm_links_destroy(struct ncm_links *links);

/* Live links stay up; new keys serve from the next handshake on. */
void ncm_links_configure(struct ncm_links *links, const struct ncm_keys *keys,
                         const struct ncm_settings *settings);

/* The public half of the node's private key, if it has one. */
const struct ncm_node_key *ncm_links_own_key(const struct ncm_links *links);

void ncm_links_add(struct ncm_links *links, unsigned link, const struct ncm_link_id *id,
                   uint64_t now_us);

/* Tells the neighbour that we are gone, and forgets the link. No hook is called. */
void ncm_links_remove(struct ncm_links *links, unsigned link, uint64_t now_us);

/*
 * Where to call the neighbour, at all of them at once; with none, it must call. One that calls from
 * elsewhere is answered there. If this changes while the link is up, the link moves as soon as the
 * neighbour answers at a new endpoint.
 */
void ncm_links_set_endpoints(struct ncm_links *links, unsigned link,
                             const struct ncm_endpoints *endpoints, uint64_t now_us);

/*
 * The neighbour's node key, if any; the node must then have a private key. To change or remove it
 * ends the link's session at once. A session from before the link had one goes on, if the neighbour
 * shows the key in time.
 */
void ncm_links_set_public_key(struct ncm_links *links, unsigned link,
                              const struct ncm_node_key *key, uint64_t now_us);

/* The most bits of IP packets to send in a second; 0: no ceiling. */
void ncm_links_set_bandwidth(struct ncm_links *links, unsigned link, uint64_t bandwidth_bps);

/* Whether there is such a link and it is up; and if so, whether it is not waiting to move. */
bool ncm_links_up(const struct ncm_links *links, unsigned link);
bool ncm_links_arrived(const struct ncm_links *links, unsigned link);

/* Takes any datagram that reached the port, and may overwrite it. */
void ncm_links_receive(struct ncm_links *links, const struct ncm_route *route, uint8_t *datagram,
                       size_t length, uint64_t now_us);

/* Queues a message. A neighbour that lets too many queue up is taken down. Ignored while down. */
void ncm_links_send_control(struct ncm_links *links, unsigned link, const uint8_t *message,
                            size_t length);

/* The longest payload packet that this MTU takes unsplit, over IPv6 and in a repair packet. */
size_t ncm_links_payload_max(unsigned mtu);

/*
 * What keeps a source from sending on a lane, if anything. A relay sends regardless: the lane
 * queues for it, and slows its feeders. A link that is down for good limits nothing.
 */
enum ncm_limit ncm_links_limit(const struct ncm_links *links, unsigned link, unsigned lane,
                               uint64_t now_us);

/*
 * Room for one payload packet, to be built in place and then sent with ncm_links_commit().
 * NULL, counted as a drop, if the link is down for good, its queue is full or the packet is too
 * long.
 */
uint8_t *ncm_links_reserve(struct ncm_links *links, unsigned link, size_t length, uint64_t now_us);
void ncm_links_commit(struct ncm_links *links, unsigned link, unsigned lane, size_t length,
                      uint64_t now_us);

/* Sends what is queued or due, and returns when to call again. Call it after each batch. */
uint64_t ncm_links_run(struct ncm_links *links, uint64_t now_us);

/*
 * Says that the packets made at `from_us` or since may have left only now, as the host did not run
 * us. That wait is then not taken for a queue on the link.
 */
void ncm_links_note_stall(struct ncm_links *links, uint64_t from_us, uint64_t now_us);

void ncm_links_status(const struct ncm_links *links, unsigned link, struct ncm_link_status *status);
void ncm_links_drops(const struct ncm_links *links, uint64_t drops[NCM_LINK_DROPS]);
