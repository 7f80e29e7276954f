/*
 * Hosts that talk through tunnels in a scenario. The test fails if a packet of theirs arrives
 * altered, twice, out of its conversation's order, or at the wrong node.
 */
#pragma once

#include "support/ip_packet.h"
#include "support/rig.h"

enum rig_talk_kind {
    RIG_UDP,  /* one way, at a steady rate */
    RIG_PING, /* likewise, but each is answered */
    RIG_TCP,  /* CUBIC, with an acknowledgement for every packet. It sends nothing again */
};

struct rig_talk {
    enum rig_talk_kind kind;
    const char *from, *to;            /* nodes */
    const char *source, *destination; /* addresses; NULL: the first of that node's device */
    size_t length;                    /* of its packets; 0: 84 for a ping, else the device's MTU */
    uint64_t period_us;               /* 0: it has stopped. TCP needs only not 0 */
    bool ecn;

    /* Since rig_talk_clear(). A ping has arrived when its answer has, and its delay is the RTT. */
    unsigned sent, arrived, marked;
    uint64_t bytes, worst_delay_us;
    unsigned by_delay_ms[RIG_DELAYS];

    /* For rig_ip.c. */
    struct rig_talk *next;
    uint16_t port;
    uint64_t next_us;
    uint32_t serial, next_there, next_back, signals, signals_heard;
    struct cubic cubic;
};

/* It runs from now on, and holds until the rig is destroyed. */
struct rig_talk *rig_talk(struct rig *rig, const struct rig_talk *talk);
void rig_talk_clear(struct rig_talk *talk);

/* The delay that this share of the packets kept within. */
unsigned rig_talk_delay_ms(const struct rig_talk *talk, double share);

/* Stops all talk, and waits for what is under way. */
void rig_hush(struct rig *rig);

/* For the rest of the rig. */
uint64_t rig_ip_run(struct rig *rig);
void rig_ip_free(struct rig *rig);
void rig_on_packet(void *context, unsigned node, const uint8_t *packet, size_t length);
