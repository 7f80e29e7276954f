/*
 * Where a tunnel's packets wait for its flow: FQ-CoDel (RFC 8290). Each connection has a queue,
 * which keeps its order. The queues take turns, and one that was empty goes first, so a ping passes
 * a bulk transfer. CoDel keeps each of them short.
 */
#pragma once

#include "tunnel/ip.h"

struct ncm_fair_queue;

struct ncm_fair_packet {
    struct ncm_fair_packet *next;
    uint64_t came_us;
    size_t length;
    enum ncm_ip_kind kind;
    bool later_fragment;
    uint8_t bytes[];
};

/* What the packets wait for. */
struct ncm_fair_path {
    uint64_t rtt_us; /* 0: not known */
    bool starting;   /* it is still finding its speed, so a wait is not the sender's fault */
};

/* What a call has done to the queue's packets. Calls add to it. */
struct ncm_fair_toll {
    unsigned dropped, marked;
};

/* `all_bytes` is the memory of all a node's fair queues, which share a bound. `salt` is random. */
struct ncm_fair_queue *ncm_fair_queue_create(size_t *all_bytes, uint64_t salt);
void ncm_fair_queue_destroy(struct ncm_fair_queue *queue);

/* The packet must be one that ncm_ip_read() takes. If memory is short, the longest queue pays. */
void ncm_fair_queue_add(struct ncm_fair_queue *queue, const uint8_t *packet, size_t length,
                        struct ncm_fair_toll *toll, uint64_t now_us);

/* The packet whose turn it is, for free(); or NULL. */
struct ncm_fair_packet *ncm_fair_queue_take(struct ncm_fair_queue *queue, struct ncm_fair_path path,
                                            struct ncm_fair_toll *toll, uint64_t now_us);

/* Drops the packets that came before a time. Returns when the oldest of the rest did, or NCM_NEVER.
 */
uint64_t ncm_fair_queue_expire(struct ncm_fair_queue *queue, uint64_t time_us,
                               struct ncm_fair_toll *toll);

/* The bytes of the packets that wait. */
size_t ncm_fair_queue_length(const struct ncm_fair_queue *queue);
