#include "support/ip_packet.h"

#include <arpa/inet.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <stdlib.h>

#include "support/test.h"

#define TRANSPORT_HEADER 8

struct ncm_prefix ip_prefix(const char *text)
{
    struct ncm_prefix prefix = {.v6 = strchr(text, ':')};
    const char *slash = strchr(text, '/');
    char ip[NCM_IP_TEXT_SIZE];

    snprintf(ip, sizeof ip, "%.*s", (int)strcspn(text, "/"), text);
    assert_int_equal(inet_pton(prefix.v6 ? AF_INET6 : AF_INET, ip, prefix.ip), 1);
    prefix.length = (uint8_t)(slash ? strtoul(slash + 1, NULL, 10) : ncm_prefix_most_bits(&prefix));
    return prefix;
}

static uint16_t checksum(const uint8_t *header)
{
    uint32_t sum = 0;

    for (size_t at = 0; at < sizeof(struct ip); at += 2)
        sum += (uint32_t)(header[at] << 8 | header[at + 1]);
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~sum;
}

static uint8_t *write_v4(uint8_t *to, const struct ip_packet *packet)
{
    struct ip header = {.ip_v = 4,
                        .ip_hl = sizeof header / 4,
                        .ip_tos = packet->ecn,
                        .ip_len = htons((uint16_t)packet->length),
                        .ip_id = htons(packet->identification),
                        .ip_off = htons((uint16_t)(packet->offset | (packet->more ? IP_MF : 0))),
                        .ip_ttl = IPDEFTTL,
                        .ip_p = packet->protocol};

    memcpy(&header.ip_src, packet->source.ip, sizeof header.ip_src);
    memcpy(&header.ip_dst, packet->destination.ip, sizeof header.ip_dst);
    header.ip_sum = htons(checksum((const uint8_t *)&header));
    return mempcpy(to, &header, sizeof header);
}

static uint8_t *write_v6(uint8_t *to, const struct ip_packet *packet)
{
    bool is_fragment = packet->more || packet->offset;
    struct ip6_hdr header = {0};
    struct ip6_frag fragment = {.ip6f_nxt = packet->protocol,
                                .ip6f_offlg = htons((uint16_t)(packet->offset << 3 | packet->more)),
                                .ip6f_ident = htonl(packet->identification)};

    header.ip6_flow = htonl(6U << 28 | (uint32_t)packet->ecn << 20);
    header.ip6_plen = htons((uint16_t)(packet->length - sizeof header));
    header.ip6_nxt = is_fragment ? IPPROTO_FRAGMENT : packet->protocol;
    header.ip6_hlim = IPDEFTTL;
    memcpy(&header.ip6_src, packet->source.ip, sizeof header.ip6_src);
    memcpy(&header.ip6_dst, packet->destination.ip, sizeof header.ip6_dst);
    to = mempcpy(to, &header, sizeof header);
    return is_fragment ? mempcpy(to, &fragment, sizeof fragment) : to;
}

uint8_t *ip_packet_write(uint8_t *to, const struct ip_packet *packet)
{
    uint16_t port = packet->offset ? 0 : htons(packet->port);

    memset(to, 0, packet->length);
    to = (packet->source.v6 ? write_v6 : write_v4)(to, packet);
    return mempcpy(to, (uint16_t[]){port, port, port, 0}, TRANSPORT_HEADER);
}

static bool is_v6(const uint8_t *packet)
{
    return packet[0] >> 4 == 6;
}

const uint8_t *ip_packet_data(const uint8_t *packet)
{
    return packet + (is_v6(packet) ? sizeof(struct ip6_hdr) : sizeof(struct ip)) + TRANSPORT_HEADER;
}

unsigned ip_packet_ecn(const uint8_t *packet)
{
    return (unsigned)packet[1] >> (is_v6(packet) ? 4 : 0) & IP_PACKET_CE;
}

bool ip_packet_is_sound(const uint8_t *packet)
{
    return is_v6(packet) || checksum(packet) == 0;
}
