/*
 * The control channel: messages, reliably and in order. They are packed into numbered segments,
 * and a feedback packet carries at most one segment. All zero is a fresh channel.
 */
#pragma once

#include "link/hooks.h"
#include "link/path/estimator.h"

#define NCM_CHANNEL_WINDOW 32 /* segments in flight: one bit each in a feedback packet */

struct ncm_segment;

struct ncm_channel {
    struct ncm_segment *head, *tail; /* not yet acknowledged, oldest first */
    uint16_t next_sequence;
    size_t queued_bytes;
    bool overflowed;
    unsigned timeouts; /* in a row */
    uint64_t timer_us; /* when the retransmit timer started */

    uint16_t expected;
    struct ncm_segment *early[NCM_CHANNEL_WINDOW];
    struct ncm_bytes message; /* the part so far of one that spans segments */
    unsigned owed;            /* segments taken since our last feedback */
    uint64_t ack_us;
};

void ncm_channel_clear(struct ncm_channel *channel);

/* `room` is that of a feedback packet's tail. Sets `overflowed` if too much is queued. */
void ncm_channel_queue(struct ncm_channel *channel, const uint8_t *message, size_t length,
                       size_t room);

/* The segment to send now, or NULL. */
struct ncm_segment *ncm_channel_next(struct ncm_channel *channel,
                                     const struct ncm_estimator *estimator, uint64_t now_us);

/* Fills in the acknowledgement, and the segment if there is one. Returns the length of the tail. */
size_t ncm_channel_write(struct ncm_channel *channel, const struct ncm_segment *segment,
                         uint8_t *feedback, uint8_t *tail);

/* Notes that a segment has left, and the number of the last packet that it took. */
void ncm_channel_sent(struct ncm_channel *channel, struct ncm_segment *segment, uint64_t number,
                      uint64_t now_us);

/* Takes the acknowledgement of the newest feedback, after the estimator has read it. */
void ncm_channel_read_ack(struct ncm_channel *channel, const struct ncm_estimator *estimator,
                          const uint8_t *feedback, uint64_t now_us);

/* Takes the segment in a tail, and hands up the messages it completes. False if malformed. */
bool ncm_channel_read_segment(struct ncm_channel *channel, const uint8_t *tail, size_t length,
                              bool hurry, const struct ncm_link_hooks *hooks, unsigned link,
                              uint64_t now_us);

/* When a feedback packet is owed, and when there is a segment to send; or NCM_NEVER. */
uint64_t ncm_channel_ack_due(const struct ncm_channel *channel);
uint64_t ncm_channel_send_due(const struct ncm_channel *channel,
                              const struct ncm_estimator *estimator);
