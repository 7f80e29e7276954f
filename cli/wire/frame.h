/* The IP packet in an Ethernet frame: how long it is, who sent it, and its ECN bits. */
#pragma once

#include "util/base.h"

/* It has no padding, so memcmp() compares two. */
struct cli_wire_sender {
    uint8_t address[16];
    uint16_t port;    /* 0 unless it is UDP or TCP; 0 too in a fragment that has no such header */
    uint8_t protocol; /* IPPROTO_UDP, for example */
    uint8_t family;   /* AF_INET or AF_INET6 */
};

/*
 * Returns the packet's length, and fills in `sender`. Returns 0 for a frame that a wire leaves
 * alone: one that is no whole IP packet, or is IPv6's neighbour discovery, which does the work of
 * ARP.
 */
size_t cli_wire_read_frame(const uint8_t *frame, size_t length, struct cli_wire_sender *sender);

/* Sets the congestion mark in a packet that has been read. False if it is not ECN-capable. */
bool cli_wire_mark_frame(uint8_t *frame);
