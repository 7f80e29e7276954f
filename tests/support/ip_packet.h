/* IP packets for tests, made and checked without the code under test. */
#pragma once

#include "model/prefix.h"

#define IP_PACKET_ECT 2
#define IP_PACKET_CE 3

struct ip_packet {
    struct ncm_prefix source, destination;
    uint8_t protocol, ecn;
    uint16_t port; /* both of them, or a ping's identifier */
    size_t length;
    /* Of a fragment: */
    uint16_t identification, offset; /* in units of eight bytes */
    bool more;
};

/* As in "10.0.0.0/8" or "fd00::1". */
struct ncm_prefix ip_prefix(const char *text);

/* Fills `length` bytes. Returns where the data starts: after 8 bytes of transport header. */
uint8_t *ip_packet_write(uint8_t *to, const struct ip_packet *packet);

/* Where that is in a packet that is no fragment. */
const uint8_t *ip_packet_data(const uint8_t *packet);

unsigned ip_packet_ecn(const uint8_t *packet);

/* Whether an IPv4 header's checksum is right. IPv6 has none, so that is. */
bool ip_packet_is_sound(const uint8_t *packet);
