/*
 * Any change starts an epoch: a fresh spanning tree, rooted at the node that saw the change. This
 * is the echo algorithm with extinction. A node joins any epoch higher than its own, so only the
 * highest completes, and its echoes gather the catalogue on their way to the root.
 *
 * Channels keep order, so a neighbour's later messages belong to the epoch that it last joined,
 * and its catalogue comes before its first step.
 */
#pragma once

#include "control/peers.h"

enum ncm_epoch_phase {
    NCM_EPOCH_NONE,
    NCM_EPOCH_EXPLORING, /* waiting for neighbours to join */
    NCM_EPOCH_ECHOED,    /* waiting for the catalogue */
    NCM_EPOCH_OPEN,      /* the site is open */
};

/* All zero but for `peers` is no epoch. */
struct ncm_epoch {
    struct ncm_peers *peers;
    struct ncm_epoch_id id; /* outlasts the epoch */
    enum ncm_epoch_phase phase;
    struct ncm_catalog gathered; /* of this node and its subtree, until the site opens */
    struct ncm_site site;
    enum ncm_membership {
        NCM_MEMBER_NOT_YET,
        NCM_MEMBER_JOINED,
        NCM_MEMBER_GONE,      /* on to another epoch */
    } members[NCM_MAX_LINKS]; /* by link */
};

/* Whether a message tells of an epoch that this node should join. */
bool ncm_epoch_yields(const struct ncm_epoch *epoch, unsigned link,
                      const struct ncm_message *message);

/* Joins after the last has ended. `parent` is a link, or NCM_MAX_LINKS at the root. */
void ncm_epoch_join(struct ncm_epoch *epoch, const struct ncm_epoch_id *id, unsigned parent,
                    const struct ncm_catalog *own);
void ncm_epoch_end(struct ncm_epoch *epoch);

/* Takes any other explore, echo or catalogue. False if it is out of turn. */
bool ncm_epoch_take(struct ncm_epoch *epoch, unsigned link, const struct ncm_message *message);
