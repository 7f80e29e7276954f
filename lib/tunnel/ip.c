#include "tunnel/ip.h"

#include <netinet/in.h>

#include "tunnel/checksum.h"
#include "tunnel/headers.h"

enum {
    V6_EXTENSION = 8, /* every extension header is a multiple of this long */
    V6_OFFSET = 0xfff8,
    V6_ECN_SHIFT = 4,

    AT_ECN = 1,
    ECN_MARK = 3,

    ICMP_HEADER = 8,
    ICMP_AT_IDENTIFIER = 4,
};

static void read_addresses(struct ncm_ip *ip, const uint8_t *at, bool v6)
{
    size_t size = v6 ? 16 : 4;

    ip->source = ip->destination = (struct ncm_prefix){.length = (uint8_t)(8 * size), .v6 = v6};
    memcpy(ip->source.ip, at, size);
    memcpy(ip->destination.ip, at + size, size);
}

/* These two return where the transport's header starts, or 0 for a malformed packet. */
static size_t read_v4(struct ncm_ip *ip, const uint8_t *packet, size_t length)
{
    size_t header = 4 * (size_t)(packet[0] & 15);
    uint16_t fragment = big16(packet + V4_AT_FRAGMENT);

    if (packet[0] >> 4 != 4 || header < V4_HEADER || header > length ||
        big16(packet + V4_AT_LENGTH) != length)
        return 0;
    read_addresses(ip, packet + V4_AT_SOURCE, false);
    ip->protocol = packet[V4_AT_PROTOCOL];
    ip->fragment = fragment & (V4_MORE_FRAGMENTS | V4_OFFSET);
    ip->later_fragment = fragment & V4_OFFSET;
    ip->identification = big16(packet + V4_AT_IDENTIFICATION);
    return header;
}

static size_t read_v6(struct ncm_ip *ip, const uint8_t *packet, size_t length)
{
    size_t at = V6_HEADER;

    if (length < V6_HEADER || big16(packet + V6_AT_LENGTH) != length - V6_HEADER)
        return 0;
    read_addresses(ip, packet + V6_AT_SOURCE, true);
    ip->protocol = packet[V6_AT_NEXT];
    while (at + V6_EXTENSION <= length && !ip->later_fragment) {
        const uint8_t *extension = packet + at;

        if (ip->protocol == IPPROTO_FRAGMENT) {
            ip->fragment = true;
            ip->later_fragment = big16(extension + 2) & V6_OFFSET;
            ip->identification = big32(extension + 4);
            at += V6_EXTENSION;
        } else if (ip->protocol == IPPROTO_HOPOPTS || ip->protocol == IPPROTO_ROUTING ||
                   ip->protocol == IPPROTO_DSTOPTS) {
            at += V6_EXTENSION * ((size_t)extension[1] + 1);
        } else {
            break;
        }
        ip->protocol = extension[0];
    }
    return NCM_MIN(at, length);
}

static uint32_t read_ports(const struct ncm_ip *ip, const uint8_t *header, size_t length)
{
    if (ip->kind == NCM_IP_ICMP)
        return length >= ICMP_HEADER ? big16(header + ICMP_AT_IDENTIFIER) : 0;
    switch (ip->protocol) {
    case IPPROTO_TCP:
    case IPPROTO_UDP:
    case IPPROTO_UDPLITE:
    case IPPROTO_SCTP:
    case IPPROTO_DCCP:
    case IPPROTO_ESP: /* its security parameters index */
        return length >= 4 ? big32(header) : 0;
    default:
        return 0;
    }
}

bool ncm_ip_read(struct ncm_ip *ip, const uint8_t *packet, size_t length)
{
    *ip = (struct ncm_ip){0};
    if (length < V4_HEADER)
        return false;

    size_t at = is_v6(packet) ? read_v6(ip, packet, length) : read_v4(ip, packet, length);

    if (!at)
        return false;
    if (ip->protocol == IPPROTO_TCP)
        ip->kind = NCM_IP_TCP;
    else if (ip->protocol == (is_v6(packet) ? IPPROTO_ICMPV6 : IPPROTO_ICMP))
        ip->kind = NCM_IP_ICMP;
    ip->transport_at = ip->later_fragment ? length : at;
    ip->ports = read_ports(ip, packet + ip->transport_at, length - ip->transport_at);
    return true;
}

/* RFC 1624, equation 3: a checksum that was wrong stays wrong. */
static void adjust_checksum(uint8_t *checksum, uint16_t before, uint16_t after)
{
    uint64_t sum = (uint64_t)(uint16_t)~big16(checksum) + (uint16_t)~before + after;

    put_big16(checksum, (uint16_t)~ncm_sum_fold(sum));
}

bool ncm_ip_mark(uint8_t *packet)
{
    uint8_t mark = is_v6(packet) ? ECN_MARK << V6_ECN_SHIFT : ECN_MARK;
    uint16_t before = big16(packet);

    if (!(packet[AT_ECN] & mark))
        return false;
    packet[AT_ECN] |= mark;
    if (!is_v6(packet))
        adjust_checksum(packet + V4_AT_CHECKSUM, before, big16(packet));
    return true;
}
