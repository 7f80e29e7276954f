/* The Internet checksum (RFC 1071). A sum is of big-endian words, and is not yet complemented. */
#pragma once

#include "util/base.h"

/* What the bytes that a checksum covers add up to, if they are intact. */
#define NCM_SUM_INTACT 0xffff

/* Adds the carries back in. */
static inline uint16_t ncm_sum_fold(uint64_t sum)
{
    sum = (sum & UINT32_MAX) + (sum >> 32);
    for (int i = 0; i < 3; i++)
        sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t)sum;
}

/* For fewer than 2^18 bytes. */
uint16_t ncm_sum(const uint8_t *bytes, size_t length);

/* Of the pseudo-header of `length` bytes of TCP, in an IP packet that has no routing header. */
uint16_t ncm_sum_tcp_pseudo(const uint8_t *packet, size_t length);

/* Sets the length in an IP header, and IPv4's checksum. */
void ncm_ip_set_length(uint8_t *packet, size_t length);
