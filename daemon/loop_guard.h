/*
 * Finds a sink that delivers into its own flow's source, where that is another daemon's on this
 * host and so no one file shows it. Each source holds an abstract Unix socket, whose name is a
 * keyed hash of its flow and address, and each sink looks for the name of where it delivers.
 * Such names belong to a network namespace, as ports do, and only the key's holders can make one.
 */
#pragma once

#include "io/endpoint.h"
#include "node/node.h"

struct loop_guard {
    uint8_t key[NCM_KEY_SIZE];
    int marks[NCM_MAX_FLOWS];
    unsigned n_marks;
};

/* Removes every mark. Later ones are made with `network_key`, which may be NULL if none follows. */
void loop_guard_reset(struct loop_guard *guard, const uint8_t *network_key);

/* Says to this host that a source of `flow` listens on `local`. */
void loop_guard_mark(struct loop_guard *guard, const char *flow, const struct ncm_endpoint *local);

/* Whether a datagram sent to `remote` would reach a marked source of `flow`. */
bool loop_guard_finds(const struct loop_guard *guard, const char *flow,
                      const struct ncm_endpoint *remote);
