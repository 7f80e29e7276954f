#include "link/channel.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#define SEGMENT_SIZE 1400
#define SEQUENCE_SIZE 2
#define QUEUE_BYTES ((size_t)4 * NCM_MAX_CONTROL_SIZE)

/* A segment is a row of fragments, each a 16-bit length and bytes of one message. */
#define FRAGMENT_HEADER 2
#define FRAGMENT_CONTINUES 0x8000u

/*
 * An acknowledgement waits for a feedback packet to ride on. The retransmit timer must allow for
 * that wait, so a sender that sees loss asks for a short one.
 */
#define ACK_DELAY_US (8 * NCM_MS)
#define HURRIED_ACK_DELAY_US NCM_MS
#define ACK_EVERY (NCM_CHANNEL_WINDOW / 4)
/* Loss is likelier than congestion, so the timer starts to double only after a few tries. */
#define STEADY_TRIES 3
#define MOST_DOUBLINGS 5

struct ncm_segment {
    struct ncm_segment *next;
    uint16_t sequence;
    bool waiting;    /* to be sent, for the first time or again */
    uint64_t number; /* of the packet that last carried it; 0: none has */
    size_t length;
    uint8_t bytes[SEGMENT_SIZE];
};

void ncm_channel_clear(struct ncm_channel *channel)
{
    for (struct ncm_segment *segment = channel->head, *next; segment; segment = next) {
        next = segment->next;
        free(segment);
    }
    for (unsigned i = 0; i < NCM_CHANNEL_WINDOW; i++)
        free(channel->early[i]);
    free(channel->message.at);
    *channel = (struct ncm_channel){0};
}

/* A segment that has not been sent, with room for a fragment of at least one byte. */
static struct ncm_segment *open_segment(struct ncm_channel *channel, size_t size)
{
    struct ncm_segment *segment = channel->tail;

    if (segment && segment->number == 0 && segment->length + FRAGMENT_HEADER < size)
        return segment;
    segment = ncm_alloc(1, sizeof *segment);
    segment->sequence = channel->next_sequence++;
    segment->waiting = true;
    *(channel->tail ? &channel->tail->next : &channel->head) = segment;
    channel->tail = segment;
    return segment;
}

void ncm_channel_queue(struct ncm_channel *channel, const uint8_t *message, size_t length,
                       size_t room)
{
    size_t size = NCM_MIN(room - SEQUENCE_SIZE, SEGMENT_SIZE);
    size_t done = 0;

    assert(length <= NCM_MAX_CONTROL_SIZE);
    channel->overflowed |= channel->queued_bytes + length > QUEUE_BYTES;
    if (channel->overflowed)
        return;
    do {
        struct ncm_segment *segment = open_segment(channel, size);
        uint8_t *fragment = segment->bytes + segment->length;
        size_t part = NCM_MIN(length - done, size - segment->length - FRAGMENT_HEADER);

        if (part > 0)
            memcpy(fragment + FRAGMENT_HEADER, message + done, part);
        done += part;
        ncm_put16(fragment, (uint16_t)(part | (done < length ? FRAGMENT_CONTINUES : 0)));
        segment->length += FRAGMENT_HEADER + part;
        channel->queued_bytes += FRAGMENT_HEADER + part;
    } while (done < length);
}

static uint64_t resend_due(const struct ncm_channel *channel, const struct ncm_estimator *estimator)
{
    if (!channel->head || channel->head->waiting)
        return NCM_NEVER;
    uint64_t wait_us = ncm_estimator_rto_us(estimator) +
                       (ncm_lossy(estimator->loss) ? HURRIED_ACK_DELAY_US : ACK_DELAY_US);
    unsigned doublings = NCM_MAX(channel->timeouts, STEADY_TRIES) - STEADY_TRIES;

    return channel->timer_us + (wait_us << NCM_MIN(doublings, MOST_DOUBLINGS));
}

static struct ncm_segment *first_waiting(const struct ncm_channel *channel)
{
    for (struct ncm_segment *segment = channel->head;
         segment && (uint16_t)(segment->sequence - channel->head->sequence) < NCM_CHANNEL_WINDOW;
         segment = segment->next)
        if (segment->waiting)
            return segment;
    return NULL;
}

uint64_t ncm_channel_send_due(const struct ncm_channel *channel,
                              const struct ncm_estimator *estimator)
{
    return first_waiting(channel) ? 0 : resend_due(channel, estimator);
}

struct ncm_segment *ncm_channel_next(struct ncm_channel *channel,
                                     const struct ncm_estimator *estimator, uint64_t now_us)
{
    /* Only the oldest goes again: the reply to it shows which others are lost. */
    if (resend_due(channel, estimator) <= now_us) {
        channel->timeouts++;
        return channel->head;
    }
    return first_waiting(channel);
}

size_t ncm_channel_write(struct ncm_channel *channel, const struct ncm_segment *segment,
                         uint8_t *feedback, uint8_t *tail)
{
    uint32_t early = 0;

    for (unsigned i = 1; i < NCM_CHANNEL_WINDOW; i++)
        if (channel->early[(channel->expected + i) % NCM_CHANNEL_WINDOW])
            early |= UINT32_C(1) << i;
    ncm_put16(feedback + NCM_FEEDBACK_AT_ACK, channel->expected);
    ncm_put32(feedback + NCM_FEEDBACK_AT_ACK + SEQUENCE_SIZE, early);
    channel->owed = 0;
    if (!segment)
        return 0;
    feedback[NCM_FEEDBACK_AT_FLAGS] |=
        NCM_FEEDBACK_SEGMENT | (segment->number ? NCM_FEEDBACK_ASK : 0);
    ncm_put16(tail, segment->sequence);
    memcpy(tail + SEQUENCE_SIZE, segment->bytes, segment->length);
    return SEQUENCE_SIZE + segment->length;
}

void ncm_channel_sent(struct ncm_channel *channel, struct ncm_segment *segment, uint64_t number,
                      uint64_t now_us)
{
    segment->waiting = false;
    segment->number = number;
    if (segment == channel->head)
        channel->timer_us = now_us;
}

void ncm_channel_read_ack(struct ncm_channel *channel, const struct ncm_estimator *estimator,
                          const uint8_t *feedback, uint64_t now_us)
{
    uint16_t expected = ncm_get16(feedback + NCM_FEEDBACK_AT_ACK);
    uint32_t early = ncm_get32(feedback + NCM_FEEDBACK_AT_ACK + SEQUENCE_SIZE);
    struct ncm_segment *segment;

    while ((segment = channel->head) && segment->number &&
           (int16_t)(expected - segment->sequence) > 0) {
        channel->head = segment->next;
        channel->queued_bytes -= segment->length;
        channel->timeouts = 0;
        channel->timer_us = now_us;
        free(segment);
    }
    if (!segment)
        channel->tail = NULL;
    /* A segment is lost if a later packet has arrived and it has not. */
    for (; segment && segment->number; segment = segment->next) {
        unsigned offset = (uint16_t)(segment->sequence - expected);

        if (offset < NCM_CHANNEL_WINDOW && !(early >> offset & 1) &&
            segment->number < estimator->highest)
            segment->waiting = true;
    }
}

static bool unpack(struct ncm_channel *channel, const uint8_t *bytes, size_t length,
                   const struct ncm_link_hooks *hooks, unsigned link, uint64_t now_us)
{
    channel->expected++;
    while (length >= FRAGMENT_HEADER) {
        bool continues = ncm_get16(bytes) & FRAGMENT_CONTINUES;
        size_t part = ncm_get16(bytes) & ~FRAGMENT_CONTINUES;
        const uint8_t *fragment = bytes + FRAGMENT_HEADER;

        if (part > length - FRAGMENT_HEADER ||
            channel->message.length + part > NCM_MAX_CONTROL_SIZE)
            return false;
        bytes += FRAGMENT_HEADER + part;
        length -= FRAGMENT_HEADER + part;
        if (!continues && !channel->message.at) {
            hooks->control(hooks->context, link, fragment, part, now_us);
            continue;
        }
        ncm_bytes_append(&channel->message, fragment, part);
        if (continues)
            continue;
        hooks->control(hooks->context, link, channel->message.at, channel->message.length, now_us);
        free(channel->message.at);
        channel->message = (struct ncm_bytes){0};
    }
    return length == 0;
}

bool ncm_channel_read_segment(struct ncm_channel *channel, const uint8_t *tail, size_t length,
                              bool hurry, const struct ncm_link_hooks *hooks, unsigned link,
                              uint64_t now_us)
{
    const size_t header = SEQUENCE_SIZE;

    if (length < header || length > header + SEGMENT_SIZE)
        return false;
    uint16_t sequence = ncm_get16(tail);
    unsigned offset = (uint16_t)(sequence - channel->expected);
    uint64_t ack_us = now_us + (hurry ? HURRIED_ACK_DELAY_US : ACK_DELAY_US);

    if (channel->owed++ == 0 || ack_us < channel->ack_us)
        channel->ack_us = ack_us;
    if (offset > 0 || channel->owed >= ACK_EVERY)
        channel->ack_us = now_us;
    if (offset > 0) {
        struct ncm_segment **place = &channel->early[sequence % NCM_CHANNEL_WINDOW];

        if (offset < NCM_CHANNEL_WINDOW && !*place) {
            *place = ncm_alloc(1, sizeof **place);
            (*place)->length = length - header;
            memcpy((*place)->bytes, tail + header, length - header);
        }
        return true;
    }
    bool sound = unpack(channel, tail + header, length - header, hooks, link, now_us);

    while (sound && channel->early[channel->expected % NCM_CHANNEL_WINDOW]) {
        struct ncm_segment *segment = channel->early[channel->expected % NCM_CHANNEL_WINDOW];

        channel->early[channel->expected % NCM_CHANNEL_WINDOW] = NULL;
        sound = unpack(channel, segment->bytes, segment->length, hooks, link, now_us);
        free(segment);
    }
    return sound;
}

uint64_t ncm_channel_ack_due(const struct ncm_channel *channel)
{
    return channel->owed ? channel->ack_us : NCM_NEVER;
}
