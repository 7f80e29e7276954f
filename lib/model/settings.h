/* Names, limits and network-wide settings. */
#pragma once

#include "util/base.h"

#define NCM_MAX_NODES 4096
#define NCM_MAX_NEIGHBORS 64
#define NCM_MAX_FLOWS 32 /* unit flows: a set of them is one word */
#define NCM_MAX_TERMINALS 128
#define NCM_MAX_LANES 32
#define NCM_MAX_COST 1e9
#define NCM_MAX_DATAGRAM 65507
#define NCM_KEY_SIZE 32

/* A node numbers its links below this: after a reload, removed ones drain beside the new. */
#define NCM_MAX_LINKS (2 * NCM_MAX_NEIGHBORS)

#define NCM_NAME_SIZE 32                       /* with the final NUL */
#define NCM_UNIT_NAME_SIZE (NCM_NAME_SIZE + 4) /* "a/0" */

/* One to 31 of A-Z a-z 0-9 _ . - */
bool ncm_name_valid(const char *name);

/* The name of one unit of a flow: "a" if the flow has one unit, else "a/0", "a/1". */
void ncm_unit_name(char name[NCM_UNIT_NAME_SIZE], const char *flow, unsigned unit, unsigned units);

/* A set of unit flows: bit p is unit flow p. */
typedef uint32_t ncm_flowset;

static inline ncm_flowset ncm_flow_bit(unsigned flow)
{
    return (ncm_flowset)1 << flow;
}

/* The `count` flows from `first` on. */
static inline ncm_flowset ncm_flow_range(unsigned first, unsigned count)
{
    return (ncm_flowset)(((UINT64_C(1) << count) - 1) << first);
}

static inline unsigned ncm_flow_count(ncm_flowset set)
{
    return (unsigned)__builtin_popcount(set);
}

/* The lowest flow of a set that is not empty. */
static inline unsigned ncm_flow_first(ncm_flowset set)
{
    return (unsigned)__builtin_ctz(set);
}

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

/* The keywords of files and flags. */
const char *ncm_algorithm_name(enum ncm_algorithm algorithm);
const char *ncm_scheme_name(enum ncm_scheme scheme);
const char *ncm_direction_name(enum ncm_direction direction);

/* The [network] section. Neighbours must agree on all of it. */
struct ncm_settings {
    enum ncm_algorithm algorithm;
    enum ncm_scheme scheme;
    uint64_t rate_bps;   /* payload rate of one unit; 0: not paced */
    uint64_t latency_us; /* how long a sink waits for a missing datagram */
    uint64_t timeout_us; /* how long a neighbour may leave us unanswered */
    unsigned mtu;        /* the largest IP packet on any link */
    double a, b;         /* CFL's parameters, each in (0, 1] */
    bool prune;          /* whether `edge` prunes its domains */
    unsigned patience;   /* iterations with no gain before the search rests; 0: its own default */
};

struct ncm_settings ncm_settings_default(void);

/* A host and port as the user wrote them, not resolved. An IPv6 host has no brackets. */
struct ncm_address {
    char host[256]; /* empty: not given */
    uint16_t port;
};
