/* What this node offers and demands, and what it has been told of who is served and why not. */
#pragma once

#include "control/commit.h"
#include "model/node_config.h"

/* All zero but for `self` is a node with no source or sink. */
struct ncm_service {
    const struct ncm_self *self;
    struct ncm_catalog own;     /* its sources and sinks */
    uint64_t aged_us;           /* when their ages were last brought up to date */
    struct ncm_catalog *known;  /* of the last epoch that opened; NULL: none has */
    struct ncm_set unreachable; /* pairs */
    enum ncm_activity activity;
    struct ncm_settings settings; /* of that epoch */
};

void ncm_service_free(struct ncm_service *service);

/* As ncm_agent_configure(). True if the sources or sinks have changed. */
bool ncm_service_configure(struct ncm_service *service, const struct ncm_node_config *config,
                           const uint64_t *streams);

/* The node's part of the catalogue of an epoch that it joins now. */
const struct ncm_catalog *ncm_service_own(struct ncm_service *service);

/* An epoch has opened at this site. */
void ncm_service_open(struct ncm_service *service, const struct ncm_site *site);

/* Takes an order of kind TELL, any number of times. */
void ncm_service_tell(struct ncm_service *service, const struct ncm_order *order);

/* Fills in the refusal, the number of nodes and its own demands. The second adds the others. */
void ncm_service_status(const struct ncm_service *service, const struct ncm_commit *commit,
                        struct ncm_agent_status *status);
void ncm_service_list_others(const struct ncm_service *service, const struct ncm_commit *commit,
                             struct ncm_agent_status *status);
