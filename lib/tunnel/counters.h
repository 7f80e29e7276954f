/* What a node counts of its tunnels. */
#pragma once

#include "util/base.h"

enum ncm_tunnel_drop {
    NCM_TUNNEL_DROP_MALFORMED,    /* from the host or a peer: not a whole IPv4 or IPv6 packet */
    NCM_TUNNEL_DROP_NO_ROUTE,     /* from the host, to an address that is no peer's */
    NCM_TUNNEL_DROP_WRONG_SOURCE, /* from a peer, with a source address that is not that peer's */
    NCM_TUNNEL_DROPS,
};

/* Names in snake_case, for status and metrics. */
static const char *const ncm_tunnel_drop_names[NCM_TUNNEL_DROPS] = {
    "tunnel_malformed", "tunnel_no_route", "tunnel_wrong_source"};

struct ncm_tunnel_counters {
    uint64_t rx_packets, rx_bytes; /* handed to the host */
    uint64_t wrong_source;
    uint64_t rtt_us; /* the least of late; 0: not known */
};
