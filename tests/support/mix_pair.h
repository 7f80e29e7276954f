/*
 * Two data planes: one has a source of each of many flows, and the other a sink. They are joined by
 * an edge for each flow, whose packets wait until they are handed over.
 */
#pragma once

#include "mix/mix.h"
#include "util/rng.h"

/* Edge e carries flow e, and: */
enum mix_layout {
    MIX_PLAIN, /* no other */
    MIX_PAIRS, /* if e is odd, flow e - 1 */
    MIX_CHAIN, /* flow e + 1, if there is one */
    MIX_WIDE,  /* the later flows of its block of NCM_MAX_MIXED */
    MIX_LAYOUTS,
};

struct mix_pair {
    struct ncm_mix *sender, *receiver;
    struct ncm_node_config config;
    struct ncm_code sent, received; /* the plan's two shares */
    struct ncm_rng rng;
    uint64_t now_us;
    bool blocked;    /* no lane has room */
    uint64_t probes; /* how often the sender has asked whether one has */
    struct mix_pair_packet *packets;
    unsigned n_packets;
    uint32_t submitted[NCM_MAX_FLOWS], delivered[NCM_MAX_FLOWS];
};

/* The shares are made, as plan 1, but not installed. */
struct mix_pair *mix_pair_create(enum mix_layout layout, unsigned n_flows, uint64_t seed);
void mix_pair_destroy(struct mix_pair *pair);

void mix_pair_install(struct mix_pair *pair);
void mix_pair_activate(struct mix_pair *pair);

/* A datagram of at least 8 bytes. One that arrives altered or out of turn fails the test. */
void mix_pair_submit(struct mix_pair *pair, unsigned flow, size_t length);

/* Lets time pass, and runs both. */
void mix_pair_run(struct mix_pair *pair, uint64_t after_us);

/* Gives the receiver the packets that wait, and returns the length of the longest. */
size_t mix_pair_hand_over(struct mix_pair *pair, bool shuffled);
