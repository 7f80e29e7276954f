/* Addresses as users write them, and as they resolve. io/endpoint.h turns one into the other. */
#pragma once

#include <string.h>

#include "util/base.h"

/* A host and port as the user wrote them, not resolved. An IPv6 host has no brackets. */
struct ncm_address {
    char host[256]; /* empty: not given */
    uint16_t port;
};

/* A resolved UDP address. IPv4 is held in its IPv6-mapped form. Port 0: none. */
struct ncm_endpoint {
    uint8_t ip[16];
    uint32_t scope;
    uint16_t port;
};

#define NCM_MAX_ENDPOINTS 8

/* Those of one name, IPv4 first, since that is where most tools listen. */
struct ncm_endpoints {
    struct ncm_endpoint at[NCM_MAX_ENDPOINTS];
    unsigned count;
};

/* The two ends of a datagram, so that replies leave from the address that was reached. */
struct ncm_route {
    struct ncm_endpoint remote;
    uint8_t local_ip[16]; /* all zero: the kernel's choice */
    bool marked;          /* of one that arrives: a router has set ECN's congestion mark */
    uint64_t came_us;     /* of one that arrives: when it reached the host; 0: just now */
    uint8_t sender;       /* of one that leaves: one more than its link's number; 0: of no link */
    bool tentative;       /* of one that leaves: it is one of several tries, and may well fail */
};

#define NCM_INTERFACE_SIZE 16
#define NCM_IP_TEXT_SIZE 46

/* The way out of a host that a link must take, as the user wrote it. Either may be empty. */
struct ncm_egress {
    char interface[NCM_INTERFACE_SIZE];
    char bind[NCM_IP_TEXT_SIZE]; /* a local IP address, in its usual form and with no brackets */
};

/* How a source joins a multicast group, as the user wrote it. Either may be empty. */
struct ncm_join {
    char interface[NCM_INTERFACE_SIZE];
    char sender[NCM_IP_TEXT_SIZE]; /* the only one that is taken; written as `bind` is */
};

/* Where an IPv4 address starts in its mapped form, and the bytes before it. */
#define NCM_V4_AT 12
#define NCM_V4_PREFIX                                                                              \
    {                                                                                              \
        [10] = 0xff, 0xff                                                                          \
    }

static inline bool ncm_endpoint_is_v4(const struct ncm_endpoint *endpoint)
{
    return memcmp(endpoint->ip, (uint8_t[])NCM_V4_PREFIX, NCM_V4_AT) == 0;
}

/* In 127.0.0.0/8. */
static inline bool ncm_endpoint_is_v4_loopback(const struct ncm_endpoint *endpoint)
{
    return ncm_endpoint_is_v4(endpoint) && endpoint->ip[NCM_V4_AT] == 127;
}

/* 0.0.0.0 or [::]. */
static inline bool ncm_endpoint_is_wildcard(const struct ncm_endpoint *endpoint)
{
    static const uint8_t zeros[sizeof endpoint->ip];
    size_t from = ncm_endpoint_is_v4(endpoint) ? NCM_V4_AT : 0;

    return memcmp(endpoint->ip + from, zeros, sizeof zeros - from) == 0;
}

static inline bool ncm_address_equal(const struct ncm_address *a, const struct ncm_address *b)
{
    return a->port == b->port && strcmp(a->host, b->host) == 0;
}

static inline bool ncm_endpoint_equal(const struct ncm_endpoint *a, const struct ncm_endpoint *b)
{
    return a->port == b->port && a->scope == b->scope && memcmp(a->ip, b->ip, sizeof a->ip) == 0;
}

bool ncm_endpoints_have(const struct ncm_endpoints *list, const struct ncm_endpoint *endpoint);
/* In any order. */
bool ncm_endpoints_equal(const struct ncm_endpoints *a, const struct ncm_endpoints *b);

struct ncm_endpoint_label {
    char text[NCM_IP_TEXT_SIZE + sizeof " port 65535"];
};

/* As a sentence gives it: "192.0.2.1 port 7400". */
struct ncm_endpoint_label ncm_endpoint_label(const struct ncm_endpoint *endpoint);
