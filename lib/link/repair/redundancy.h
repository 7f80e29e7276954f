/* How much repair to send beyond what is known to be lost, so that packets arrive in time. */
#pragma once

#include "link/repair/repair.h"

/* A link as repair sees it. */
struct ncm_conditions {
    double loss;       /* of whole packets, if they go in pieces */
    uint64_t round_us; /* from a loss to its repair, or from one try to the next */
    uint64_t latency_us;
    bool full; /* so that what repair sends, payload cannot */
};

struct ncm_conditions ncm_conditions(const struct ncm_estimator *estimator,
                                     const struct ncm_settings *settings, unsigned pieces,
                                     bool full);

/* Whether combinations are of any use. */
bool ncm_redundancy_pays(const struct ncm_conditions *conditions);

/* The repair packets to send ahead of need with `count` payload packets. */
unsigned ncm_redundancy_ahead(const struct ncm_conditions *conditions, unsigned count);

/* The spares to follow `count` packets that are sent again: more, the fewer rounds are left. */
unsigned ncm_redundancy_on_demand(const struct ncm_conditions *conditions, unsigned count,
                                  uint64_t age_us);
