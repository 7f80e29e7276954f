/* Bit rates between the last two samples of a node's byte counters. */
#pragma once

#include "node/node.h"

struct rate {
    uint64_t bytes, bps;
};

struct rates {
    uint64_t sampled_us;
    struct rate sent[NCM_MAX_NEIGHBORS], received[NCM_MAX_NEIGHBORS];
    struct rate sources[NCM_MAX_FLOWS], sinks[NCM_MAX_FLOWS];
};

void rates_sample(struct rates *rates, const struct ncm_node *node);

/* Starts again from zero, for when neighbours and flows may have been renumbered. */
void rates_restart(struct rates *rates, const struct ncm_node *node);
