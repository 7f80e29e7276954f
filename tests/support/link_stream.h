/* Sends a paced stream of payload packets from "a" to "b", and measures what arrives. */
#pragma once

#include "link_pair.h"

/* A user's datagram of 1,200 bytes, in a packet with the mixing layer's header. */
#define STREAM_DATAGRAM 1200
#define STREAM_PACKET (STREAM_DATAGRAM + 24)
#define STREAM_20_MBIT_GAP_US 480

struct link_stream {
    unsigned count;
    uint64_t gap_us; /* between batches */
    unsigned batch;  /* packets sent at once; 0: one */
    bool mixed_sizes;
};

struct stream_result {
    unsigned refused; /* the link had no room */
    unsigned lost;    /* sent, and never arrived */
    unsigned late;    /* arrived after the latency budget */
    unsigned repeated, altered;
    double wire; /* IPv4 bytes, both ways, for each byte of the user's */
    /* From sending until a packet and all before it have arrived, but for the lost and the late. */
    uint64_t median_us, p99_us;
};

/* Runs on after the last packet until repair must have ended. */
struct stream_result stream_run(struct link_pair *pair, struct link_stream stream);
