#include "cli/wire/frame.h"

#include <net/ethernet.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <string.h>

static uint16_t get_big16(const uint8_t *at)
{
    return (uint16_t)(at[0] << 8 | at[1]);
}

/* Each of these two returns where the transport's header starts, or `length` if there is none. */
static size_t read_ipv4(const uint8_t *packet, size_t length, struct cli_wire_sender *sender)
{
    struct ip header;

    memcpy(&header, packet, sizeof header);
    sender->family = AF_INET;
    sender->protocol = header.ip_p;
    memcpy(sender->address, &header.ip_src, sizeof header.ip_src);
    return ntohs(header.ip_off) & IP_OFFMASK ? length : 4 * (size_t)header.ip_hl;
}

static size_t read_ipv6(const uint8_t *packet, size_t length, struct cli_wire_sender *sender)
{
    struct ip6_hdr header;
    struct ip6_frag fragment;

    memcpy(&header, packet, sizeof header);
    sender->family = AF_INET6;
    sender->protocol = header.ip6_nxt;
    memcpy(sender->address, &header.ip6_src, sizeof header.ip6_src);
    if (header.ip6_nxt != IPPROTO_FRAGMENT || length < sizeof header + sizeof fragment)
        return sizeof header;
    memcpy(&fragment, packet + sizeof header, sizeof fragment);
    sender->protocol = fragment.ip6f_nxt;
    return fragment.ip6f_offlg & IP6F_OFF_MASK ? length : sizeof header + sizeof fragment;
}

size_t cli_wire_read_frame(const uint8_t *frame, size_t length, struct cli_wire_sender *sender)
{
    const uint8_t *packet;
    size_t transport;
    uint16_t type;

    if (length < ETHER_HDR_LEN)
        return 0;
    type = get_big16(frame + offsetof(struct ether_header, ether_type));
    packet = frame + ETHER_HDR_LEN;
    length -= ETHER_HDR_LEN;
    *sender = (struct cli_wire_sender){0};
    if (type == ETHERTYPE_IP && length >= sizeof(struct ip))
        transport = read_ipv4(packet, length, sender);
    else if (type == ETHERTYPE_IPV6 && length >= sizeof(struct ip6_hdr))
        transport = read_ipv6(packet, length, sender);
    else
        return 0;
    if (transport + sizeof sender->port > length)
        return length;
    if (sender->protocol == IPPROTO_ICMPV6 && packet[transport] >= ND_ROUTER_SOLICIT &&
        packet[transport] <= ND_REDIRECT)
        return 0;
    if (sender->protocol == IPPROTO_UDP || sender->protocol == IPPROTO_TCP)
        sender->port = get_big16(packet + transport);
    return length;
}

/* After a word of an IPv4 header has risen by `rise`. The sum is in ones' complement (RFC 1624). */
static void mend_checksum(uint8_t *checksum, unsigned rise)
{
    unsigned sum = (uint16_t)~get_big16(checksum) + rise;
    uint16_t mended = htons((uint16_t) ~(sum + (sum >> 16)));

    memcpy(checksum, &mended, sizeof mended);
}

bool cli_wire_mark_frame(uint8_t *frame, const struct cli_wire_sender *sender)
{
    uint8_t *packet = frame + ETHER_HDR_LEN;
    /* The two bits are in the second byte, four places higher in IPv6. */
    unsigned shift = sender->family == AF_INET6 ? 4 : 0;
    unsigned bits = IPTOS_ECN((unsigned)packet[1] >> shift);

    if (bits == IPTOS_ECN_NOT_ECT)
        return false;
    packet[1] |= (uint8_t)(IPTOS_ECN_CE << shift);
    if (sender->family == AF_INET)
        mend_checksum(packet + offsetof(struct ip, ip_sum), IPTOS_ECN_CE - bits);
    return true;
}
