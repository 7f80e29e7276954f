/* What the parts of the data plane share. */
#pragma once

#include "mix/code.h"
#include "mix/hooks.h"

/* The most slots that the mixer and the decoder each remember. */
#define NCM_MIX_MAX_SLOTS 65536

/* Of the node. */
struct ncm_mix_common {
    struct ncm_mix_hooks hooks;
    uint64_t salt;       /* of hash tables */
    size_t queue_bytes;  /* the memory of all its sources' queues */
    size_t packet_bytes; /* and of its tunnels' fair queues */
    uint64_t mixed_packets, plain_packets;
    uint64_t drops[NCM_MIX_DROPS];
};

/* Of one plan. */
struct ncm_plan_params {
    uint32_t number;
    uint64_t order; /* 1 for the first plan installed here, and so on */
    uint64_t latency_us;
    bool paced;
    size_t packet_max;
    size_t body_max; /* the longest body that fits a packet on every edge */
};
