#include "link/channel.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#define SEGMENT_SIZE 1400
#define SEQUENCE_SIZE 2
#define QUEUE_BYTES ((size_t)8 * NCM_MAX_CONTROL_SIZE)

/* A segment is a row of pieces, each a 16-bit length and bytes of one message. */
#define PIECE_HEADER 2
#define PIECE_CONTINUES 0x8000u

/*
 * An acknowledgement waits for a report to ride on. The retransmit timer must allow for that wait,
 * so a sender that sees loss asks for a short one.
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
    free(channel->message);
    *channel = (struct ncm_channel){0};
}

/* A segment that has not been sent, with room for a piece of at least one byte. */
static struct ncm_segment *open_segment(struct ncm_channel *channel, size_t size)
{
    struct ncm_segment *segment = channel->tail;

    if (segment && segment->number == 0 && segment->length + PIECE_HEADER < size)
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
        uint8_t *piece = segment->bytes + segment->length;
        size_t part = NCM_MIN(length - done, size - segment->length - PIECE_HEADER);

        if (part > 0)
            memcpy(piece + PIECE_HEADER, message + done, part);
        done += part;
        ncm_put16(piece, (uint16_t)(part | (done < length ? PIECE_CONTINUES : 0)));
        segment->length += PIECE_HEADER + part;
        channel->queued_bytes += PIECE_HEADER + part;
    } while (done < length);
}

uint64_t ncm_channel_resend_due(const struct ncm_channel *channel, const struct ncm_gauge *gauge)
{
    if (!channel->head || channel->head->waiting)
        return NCM_NEVER;
    uint64_t wait_us = ncm_gauge_overdue_us(gauge) +
                       (ncm_gauge_lossy(gauge) ? HURRIED_ACK_DELAY_US : ACK_DELAY_US);
    unsigned doublings = NCM_MAX(channel->timeouts, STEADY_TRIES) - STEADY_TRIES;

    return channel->timer_us + (wait_us << NCM_MIN(doublings, MOST_DOUBLINGS));
}

struct ncm_segment *ncm_channel_next(struct ncm_channel *channel, const struct ncm_gauge *gauge,
                                     uint64_t now_us)
{
    /* Only the oldest goes again: the reply to it shows which others are lost. */
    if (ncm_channel_resend_due(channel, gauge) <= now_us) {
        channel->timeouts++;
        return channel->head;
    }
    for (struct ncm_segment *segment = channel->head;
         segment && (uint16_t)(segment->sequence - channel->head->sequence) < NCM_CHANNEL_WINDOW;
         segment = segment->next)
        if (segment->waiting)
            return segment;
    return NULL;
}

size_t ncm_channel_report_size(const struct ncm_segment *segment)
{
    return NCM_REPORT_AT_TAIL + SEQUENCE_SIZE + segment->length;
}

void ncm_channel_write(struct ncm_channel *channel, struct ncm_segment *segment, uint8_t *report,
                       uint64_t number, uint64_t now_us)
{
    uint32_t early = 0;

    for (unsigned i = 1; i < NCM_CHANNEL_WINDOW; i++)
        if (channel->early[(channel->expected + i) % NCM_CHANNEL_WINDOW])
            early |= UINT32_C(1) << i;
    ncm_put16(report + NCM_REPORT_AT_ACK, channel->expected);
    ncm_put32(report + NCM_REPORT_AT_ACK + SEQUENCE_SIZE, early);
    channel->owed = 0;
    if (!segment)
        return;
    report[NCM_REPORT_AT_FLAGS] |= NCM_REPORT_SEGMENT | (segment->number ? NCM_REPORT_ASK : 0);
    ncm_put16(report + NCM_REPORT_AT_TAIL, segment->sequence);
    memcpy(report + NCM_REPORT_AT_TAIL + SEQUENCE_SIZE, segment->bytes, segment->length);
    segment->waiting = false;
    segment->number = number;
    if (segment == channel->head)
        channel->timer_us = now_us;
}

void ncm_channel_read_ack(struct ncm_channel *channel, const struct ncm_gauge *gauge,
                          const uint8_t *report, uint64_t now_us)
{
    uint16_t expected = ncm_get16(report + NCM_REPORT_AT_ACK);
    uint32_t early = ncm_get32(report + NCM_REPORT_AT_ACK + SEQUENCE_SIZE);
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
            segment->number < gauge->highest)
            segment->waiting = true;
    }
}

static void append(struct ncm_channel *channel, const uint8_t *piece, size_t part)
{
    size_t length = channel->message_length + part;

    if (!channel->message || length > channel->message_room) {
        channel->message_room = NCM_MIN(4 * length, NCM_MAX_CONTROL_SIZE);
        uint8_t *larger = ncm_alloc(channel->message_room, 1);

        if (channel->message)
            memcpy(larger, channel->message, channel->message_length);
        free(channel->message);
        channel->message = larger;
    }
    memcpy(channel->message + channel->message_length, piece, part);
    channel->message_length = length;
}

static bool unpack(struct ncm_channel *channel, const uint8_t *bytes, size_t length,
                   const struct ncm_link_hooks *hooks, unsigned link, uint64_t now_us)
{
    channel->expected++;
    while (length >= PIECE_HEADER) {
        bool continues = ncm_get16(bytes) & PIECE_CONTINUES;
        size_t part = ncm_get16(bytes) & ~PIECE_CONTINUES;
        const uint8_t *piece = bytes + PIECE_HEADER;

        if (part > length - PIECE_HEADER || channel->message_length + part > NCM_MAX_CONTROL_SIZE)
            return false;
        bytes += PIECE_HEADER + part;
        length -= PIECE_HEADER + part;
        if (!continues && !channel->message) {
            hooks->control(hooks->context, link, piece, part, now_us);
            continue;
        }
        append(channel, piece, part);
        if (continues)
            continue;
        hooks->control(hooks->context, link, channel->message, channel->message_length, now_us);
        free(channel->message);
        channel->message = NULL;
        channel->message_length = 0;
    }
    return length == 0;
}

bool ncm_channel_read_segment(struct ncm_channel *channel, const uint8_t *report, size_t length,
                              const struct ncm_link_hooks *hooks, unsigned link, uint64_t now_us)
{
    const size_t header = NCM_REPORT_AT_TAIL + SEQUENCE_SIZE;

    if (length < header || length > header + SEGMENT_SIZE)
        return false;
    uint16_t sequence = ncm_get16(report + NCM_REPORT_AT_TAIL);
    unsigned offset = (uint16_t)(sequence - channel->expected);
    bool hurry = report[NCM_REPORT_AT_FLAGS] & NCM_REPORT_HURRY;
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
            memcpy((*place)->bytes, report + header, length - header);
        }
        return true;
    }
    bool sound = unpack(channel, report + header, length - header, hooks, link, now_us);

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
