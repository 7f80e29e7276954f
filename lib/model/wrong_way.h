/*
 * Why a terminal could not be served even if it had the network to itself, and whether one-way
 * links that point the wrong way are to blame.
 *
 * Each unit that it demands needs a path, and those paths share no lane: a maximum flow. The paths
 * that are left over are added one at a time, and may cross a one-way link backwards, at a
 * price, and the links that end up carrying units backwards are the ones to name.
 */
#pragma once

#include "model/network.h"

struct ncm_obstacle {
    struct ncm_error why;     /* the missing path or the narrow cut; then any links and the cure */
    bool wrong_way;           /* it would be served if those links were duplex */
    bool near[NCM_MAX_NODES]; /* the nodes on the sources' side of the cut */
};

/* False if all the unit flows in `demands` can reach `node` at once. */
bool ncm_find_obstacle(struct ncm_obstacle *obstacle, const struct ncm_network *network,
                       unsigned node, ncm_flowset demands);
