/*
 * Whole nodes, the same that the daemon runs, on a virtual network with a virtual clock. The same
 * seed and the same calls give the same run. Nodes are numbered as in the network.
 */
#pragma once

#include "node/node.h"
#include "sim/bottleneck.h"

/* One direction of a link. The caller may change it at any time. */
struct ncm_sim_wire {
    uint64_t delay_us;
    uint32_t jitter_us;       /* each packet takes up to this much longer, so some overtake */
    double loss, duplication; /* shares of the packets */
    bool cut;
    struct ncm_bottleneck bottleneck; /* comes first, so a packet that is then lost has used it */
    struct ncm_bottleneck *shared;    /* not NULL: the one that serves instead */
    uint64_t packets, bytes; /* put on it, lost ones too; bytes are those of UDP payloads */
};

/* Any may be NULL. None may call back into the network, but to read its time or a configuration. */
struct ncm_sim_hooks {
    void *context;
    /* As in struct ncm_node_io. */
    void (*deliver)(void *context, unsigned node, unsigned sink, const uint8_t *datagram,
                    size_t length);
    void (*activated)(void *context, unsigned node, const struct ncm_share *share);
    void (*log)(void *context, unsigned node, enum ncm_log_level level, const char *line);
    void (*deliver_packet)(void *context, unsigned node, const uint8_t *packet, size_t length);
};

struct ncm_sim;

/* No node runs yet. Wires have the loss and delay of their links. libsodium must be initialised. */
struct ncm_sim *ncm_sim_create(const struct ncm_network *network, const struct ncm_sim_hooks *hooks,
                               uint64_t seed);
void ncm_sim_destroy(struct ncm_sim *sim);

/*
 * Any two nodes have a wire each way for any name of a link, which matters once they have that
 * link. A node has one address on all of them.
 */
struct ncm_sim_wire *ncm_sim_link_wire(struct ncm_sim *sim, unsigned from, unsigned to,
                                       const char *link);
/* That of the link with no name. */
struct ncm_sim_wire *ncm_sim_wire(struct ncm_sim *sim, unsigned from, unsigned to);

/* A node's file. A change to it takes effect at the next start or reload. */
struct ncm_node_config *ncm_sim_config(struct ncm_sim *sim, unsigned node);

/* NULL unless the node runs. One that has left stops by itself. */
const struct ncm_node *ncm_sim_node(const struct ncm_sim *sim, unsigned node);

/* Starts a node that does not run, with a clock that has nothing to do with any other. */
void ncm_sim_start(struct ncm_sim *sim, unsigned node);

/* Each does nothing to a node that does not run. */
void ncm_sim_crash(struct ncm_sim *sim, unsigned node);
void ncm_sim_leave(struct ncm_sim *sim, unsigned node);
void ncm_sim_reload(struct ncm_sim *sim, unsigned node);
void ncm_sim_submit(struct ncm_sim *sim, unsigned node, unsigned source, const uint8_t *datagram,
                    size_t length);
void ncm_sim_submit_packet(struct ncm_sim *sim, unsigned node, const uint8_t *packet,
                           size_t length);

/* The network's time starts at 0, and may run for 200 days. */
uint64_t ncm_sim_now(const struct ncm_sim *sim);
void ncm_sim_run_until(struct ncm_sim *sim, uint64_t until_us);
