/* The [network] section: what all the nodes of a network must agree on. */
#pragma once

#include "model/address.h"
#include "model/flowset.h"
#include "model/names.h"

enum ncm_algorithm {
    NCM_GUIDED,
    NCM_EDGE,
    NCM_PATH,
    NCM_ALGORITHMS,
};

enum ncm_scheme {
    NCM_MIXING,
    NCM_EXPAND,
    NCM_TWO_STEP,
    NCM_ROUTING,
    NCM_SCHEMES,
};

/* The way that payload may go on a link, seen from this node. */
enum ncm_direction {
    NCM_IN = 1,
    NCM_OUT = 2,
    NCM_BOTH = NCM_IN | NCM_OUT,
};

/* The keywords of files and flags. Each list ends with NULL. */
extern const char *const ncm_algorithm_names[], *const ncm_scheme_names[],
                                                    *const ncm_direction_names[];

#define ncm_algorithm_name(algorithm) ncm_algorithm_names[algorithm]
#define ncm_scheme_name(scheme) ncm_scheme_names[scheme]
#define ncm_direction_name(direction) ncm_direction_names[direction]

struct ncm_settings {
    enum ncm_algorithm algorithm;
    enum ncm_scheme scheme;
    uint64_t rate_bps;   /* payload rate of one unit; 0: not paced */
    uint64_t latency_us; /* how long a sink waits for a missing datagram */
    uint64_t timeout_us; /* how long a neighbour may leave us unanswered */
    unsigned mtu;        /* the largest IP packet that any link may try */
    bool congestion;     /* whether links adapt to their paths; nodes may differ in it */
    unsigned dscp;       /* marks what links and sinks send; nodes may differ in it */
    double a, b;         /* CFL's parameters, each in (0, 1]; but b is 0 if it is not given */
    bool prune;          /* whether `edge` prunes its domains */
    unsigned patience;   /* iterations with no gain before the search rests; 0: its own default */
};

struct ncm_settings ncm_settings_default(void);

static inline bool ncm_scheme_has_spares(enum ncm_scheme scheme)
{
    return scheme == NCM_MIXING || scheme == NCM_ROUTING;
}

/* Whether the search can find spare paths under these. If not, says why. `error` may be NULL. */
bool ncm_settings_can_protect(const struct ncm_settings *settings, struct ncm_error *error);

/* The b of a search that does not vary it. */
static inline double ncm_settings_b(const struct ncm_settings *settings)
{
    return settings->b > 0 ? settings->b : 0.01;
}
