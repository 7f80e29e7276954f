/*
 * A node's control plane. Over reliable, ordered channels to its neighbours it forms a tree,
 * searches for a plan, and hands its share of each better one to the data plane.
 * docs/internals/protocol.md tells how.
 *
 * A link is named by a number below NCM_MAX_LINKS, which the caller chooses.
 */
#pragma once

#include "control/self.h"
#include "control/standing.h"
#include "model/node_config.h"

struct ncm_agent;

struct ncm_agent *ncm_agent_create(const char *name, const struct ncm_agent_hooks *hooks,
                                   uint64_t seed);
void ncm_agent_destroy(struct ncm_agent *agent);

/* Takes the settings, the sinks, and the sources with the `stream` of each; not the neighbours. */
void ncm_agent_configure(struct ncm_agent *agent, const struct ncm_node_config *config,
                         const uint64_t *streams, uint64_t now_us);

/* Adds or changes a link. A withdrawn one carries control messages, but no new plan uses it. */
void ncm_agent_set_link(struct ncm_agent *agent, unsigned link,
                        const struct ncm_neighbor_config *neighbor, bool withdrawn,
                        uint64_t now_us);
void ncm_agent_remove_link(struct ncm_agent *agent, unsigned link, uint64_t now_us);

/* Withdraws every link, source and sink, for good. */
void ncm_agent_withdraw(struct ncm_agent *agent, uint64_t now_us);

void ncm_agent_link_up(struct ncm_agent *agent, unsigned link, uint64_t now_us);
void ncm_agent_link_down(struct ncm_agent *agent, unsigned link, uint64_t now_us);

/* Takes a message from a link that is up. Its sender may be faulty. */
void ncm_agent_receive(struct ncm_agent *agent, unsigned link, const uint8_t *message,
                       size_t length, uint64_t now_us);

/* Does what is due, and returns when to call again. Call it after each batch of other calls. */
uint64_t ncm_agent_run(struct ncm_agent *agent, uint64_t now_us);

/* Whether the running plan was chosen after the last change that this node knows of. */
bool ncm_agent_is_current(const struct ncm_agent *agent);

/* What the two ends of a link disagree on, or "". */
const char *ncm_agent_mismatch(const struct ncm_agent *agent, unsigned link);

enum ncm_search_state ncm_agent_state(const struct ncm_agent *agent);

/* Free the result with ncm_agent_status_free(). */
void ncm_agent_status(const struct ncm_agent *agent, struct ncm_agent_status *status);

/* The same, without the demands of other nodes. */
void ncm_agent_own_status(const struct ncm_agent *agent, struct ncm_agent_status *status);
