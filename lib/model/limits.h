/* How large a network may be. docs/guide/limits.md tells users what happens past each limit. */
#pragma once

#include "util/base.h"

#define NCM_MAX_NODES 4096
#define NCM_MAX_NEIGHBORS 64
#define NCM_MAX_FLOWS 1024 /* unit flows */
#define NCM_MAX_TERMINALS 1024
#define NCM_MAX_PAIRS_WANTED 16384 /* demands, each counted once for each of its units */
#define NCM_MAX_MIXED 64           /* unit flows on one edge */
#define NCM_MAX_LANES 32
#define NCM_MAX_COST 1e9
#define NCM_MIN_RATE_BPS 1e3
#define NCM_MAX_RATE_BPS 1e12
#define NCM_MAX_DATAGRAM 65507
#define NCM_MIN_MTU 576
#define NCM_MIN_IPV6_MTU 1280 /* RFC 8200 */
#define NCM_MAX_MTU 9000
#define NCM_KEY_SIZE 32
#define NCM_MAX_TUNNELS (NCM_MAX_FLOWS / 2) /* each is two flows */
#define NCM_MAX_ROUTES 4096                 /* of one node, over all its tunnels */
#define NCM_MAX_IPS 8                       /* of one node's device */

/* A node numbers its links below this: after a reload, removed ones drain beside the new. */
#define NCM_MAX_LINKS (2 * NCM_MAX_NEIGHBORS)

/* Limits of the paper's two algorithms, whose domains grow exponentially. */
#define NCM_MAX_EDGE_VALUES 65536
#define NCM_MAX_NODE_VALUES (16 * NCM_MAX_EDGE_VALUES)
#define NCM_MAX_PATHS 2000 /* through one node */
#define NCM_MAX_PATH_HOPS 32
