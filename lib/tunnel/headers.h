/* Where the fields of IP's and TCP's headers are, and how to read and write them. */
#pragma once

#include "util/base.h"

enum {
    V4_HEADER = 20,
    V4_AT_LENGTH = 2,
    V4_AT_IDENTIFICATION = 4,
    V4_AT_FRAGMENT = 6,
    V4_AT_PROTOCOL = 9,
    V4_AT_CHECKSUM = 10,
    V4_AT_SOURCE = 12,
    V4_MORE_FRAGMENTS = 0x2000,
    V4_OFFSET = 0x1fff,

    V6_HEADER = 40,
    V6_AT_LENGTH = 4,
    V6_AT_NEXT = 6,
    V6_AT_SOURCE = 8,

    TCP_HEADER = 20,
    TCP_AT_SEQUENCE = 4,
    TCP_AT_ACKNOWLEDGED = 8,
    TCP_AT_WORDS = 12,
    TCP_AT_FLAGS = 13,
    TCP_AT_WINDOW = 14,
    TCP_AT_CHECKSUM = 16,
    TCP_AT_URGENT = 18,

    FLAG_FIN = 0x01,
    FLAG_PSH = 0x08,
    FLAG_ACK = 0x10,
    FLAG_ECE = 0x40,
    FLAG_CWR = 0x80,
};

static inline uint16_t big16(const uint8_t *at)
{
    return (uint16_t)(at[0] << 8 | at[1]);
}

static inline uint32_t big32(const uint8_t *at)
{
    return (uint32_t)big16(at) << 16 | big16(at + 2);
}

static inline void put_big16(uint8_t *at, size_t value)
{
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

static inline void put_big32(uint8_t *at, uint32_t value)
{
    put_big16(at, value >> 16);
    put_big16(at + 2, value);
}

static inline bool is_v6(const uint8_t *packet)
{
    return packet[0] >> 4 == 6;
}

static inline size_t tcp_header_length(const uint8_t *tcp)
{
    return 4 * (size_t)(tcp[TCP_AT_WORDS] >> 4);
}
