/*
 * Finds a sink that delivers into its own flow's source, where that is another daemon's on this
 * host and so no one file shows it. Each source holds an abstract Unix socket, whose name is a
 * keyed hash of its flow and address, and each sink looks for the name of where it delivers.
 * Such names belong to a network namespace, as ports do, and only the key's holders can make one.
 * The name for a group also has the interface and the sender of its join.
 */
#pragma once

#include "io/group.h"
#include "node/node.h"

struct loop_guard {
    uint8_t key[NCM_KEY_SIZE];
    int marks[NCM_MAX_FLOWS];
    unsigned n_marks;
};

enum loop {
    LOOP_NONE,
    LOOP_IF_HEARD_HERE, /* only through the copy that this host keeps of what it sends to a group */
    LOOP_CERTAIN,
};

/* Removes every mark. */
void loop_guard_clear(struct loop_guard *guard);

/* That, and later ones are made with `network_key`, which may be NULL if none follows. */
void loop_guard_reset(struct loop_guard *guard, const uint8_t *network_key);

/* These say to this host that a source of `flow` listens on `local`, or has joined a group. */
void loop_guard_mark(struct loop_guard *guard, const char *flow, const struct ncm_endpoint *local);
void loop_guard_mark_group(struct loop_guard *guard, const char *flow,
                           const struct group_join *join);

/* Whether a datagram sent to a host, or a broadcast, would reach a marked source of `flow`. */
enum loop loop_guard_check(const struct loop_guard *guard, const char *flow,
                           const struct ncm_endpoint *remote);

/* The same for one that is sent to a group, on the interface of this index. */
enum loop loop_guard_check_group(const struct loop_guard *guard, const char *flow,
                                 const struct ncm_endpoint *group, unsigned interface);
