/* What a tunnel reads of an IPv4 or IPv6 packet, and the one thing that it changes. */
#pragma once

#include "model/prefix.h"

enum ncm_ip_kind {
    NCM_IP_OTHER,
    NCM_IP_TCP,
    NCM_IP_ICMP,
};

struct ncm_ip {
    struct ncm_prefix source, destination; /* of full length */
    enum ncm_ip_kind kind;
    uint8_t protocol;
    size_t transport_at; /* where its header starts; the packet's length if that is not here */
    uint32_t ports; /* both of them, or a ping's identifier; 0: it has none, or they are not here */
    bool fragment, later_fragment; /* a later one is any but the first */
    uint32_t identification;       /* that the fragments of one packet share */
};

/* False unless it is one whole packet. Nothing past the IP header has to make sense. */
bool ncm_ip_read(struct ncm_ip *ip, const uint8_t *packet, size_t length);

/*
 * Sets ECN's congestion mark (RFC 3168) in a packet that ncm_ip_read() took. False if its sender
 * would not heed one.
 */
bool ncm_ip_mark(uint8_t *packet);
