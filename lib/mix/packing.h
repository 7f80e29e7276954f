/*
 * Where a source cuts its datagrams into symbols, and whether a symbol waits to be filled. A mixed
 * packet is as long as its longest symbol, so the symbols of a mixed flow should be alike. All zero
 * is a source that has had nothing.
 */
#pragma once

#include "mix/queue.h"
#include "tunnel/ip.h"

/* What the running plan does with the flow. */
struct ncm_carriage {
    size_t room; /* for data in a symbol */
    uint64_t latency_us;
    bool paced;
    bool mixed;  /* one of its units is, somewhere in the network */
    bool spared; /* one of them has a spare path */
};

struct ncm_packing {
    uint64_t added_us, gap_us; /* the last datagram's time, and the pause before it */
    uint64_t waiting_since_us; /* of the bytes at the head */
    size_t last_length;
    unsigned uneven; /* equal datagrams still to come before the length counts as steady */
    /* How many bytes have come since the last datagram of TCP or ICMP, and the last not of ICMP. */
    size_t after_eager, after_bulk;
};

/* Call it just before a datagram is added to the queue. One of a UDP source is NCM_IP_OTHER. */
void ncm_packing_note(struct ncm_packing *packing, const struct ncm_queue *queue, size_t length,
                      enum ncm_ip_kind kind, uint64_t now_us);

/* Until when the queue waits for more to fill its symbol. */
uint64_t ncm_packing_due_us(const struct ncm_packing *packing, const struct ncm_queue *queue,
                            const struct ncm_carriage *carriage);

struct ncm_cut {
    struct ncm_symbol symbol; /* its data, which stays in the queue until the next datagram comes */
    unsigned begun;           /* datagrams that begin in it */
    bool prompt;              /* no mixer is to hold it */
};

/* Takes the next symbol off the queue. With `more`, other datagrams wait to enter the queue. */
struct ncm_cut ncm_packing_cut(struct ncm_packing *packing, struct ncm_queue *queue,
                               const struct ncm_carriage *carriage, bool more);
