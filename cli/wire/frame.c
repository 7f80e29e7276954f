#include "cli/wire/frame.h"

#include <net/ethernet.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>

#include "tunnel/ip.h"

static bool holds_ip(const uint8_t *frame, size_t length)
{
    struct ether_header header;

    if (length < sizeof header)
        return false;
    memcpy(&header, frame, sizeof header);
    return ntohs(header.ether_type) == ETHERTYPE_IP || ntohs(header.ether_type) == ETHERTYPE_IPV6;
}

static bool is_discovery(const struct ncm_ip *ip, const uint8_t *packet, size_t length)
{
    return ip->protocol == IPPROTO_ICMPV6 && ip->transport_at < length &&
           packet[ip->transport_at] >= ND_ROUTER_SOLICIT && packet[ip->transport_at] <= ND_REDIRECT;
}

size_t cli_wire_read_frame(const uint8_t *frame, size_t length, struct cli_wire_sender *sender)
{
    struct ncm_ip ip;

    if (!holds_ip(frame, length))
        return 0;
    frame += ETHER_HDR_LEN;
    length -= ETHER_HDR_LEN;
    if (!ncm_ip_read(&ip, frame, length) || is_discovery(&ip, frame, length))
        return 0;
    *sender = (struct cli_wire_sender){.protocol = ip.protocol,
                                       .family = ip.source.v6 ? AF_INET6 : AF_INET};
    memcpy(sender->address, ip.source.ip, sizeof sender->address);
    if (ip.protocol == IPPROTO_UDP || ip.protocol == IPPROTO_TCP)
        sender->port = (uint16_t)(ip.ports >> 16);
    return length;
}

bool cli_wire_mark_frame(uint8_t *frame)
{
    return ncm_ip_mark(frame + ETHER_HDR_LEN);
}
