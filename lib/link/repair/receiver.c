#include "link/repair/receiver.h"

#include <string.h>

/* Feedback this often keeps the sender's window small enough to stay in its cache. */
#define FEEDBACK_EVERY 128
/* Copies only help combinations, so they leave most of the buffers to senders, which need it. */
#define MOST_KEPT 4096
/* The wait for overtaken packets halves when none has needed it for this long. */
#define REORDER_MEMORY_US (2 * NCM_SECOND)

static void hand_up(struct ncm_repair_receiver *receiver, const uint8_t *data, size_t length,
                    bool recovered, uint64_t now_us)
{
    receiver->counters->rx_payload_packets++;
    receiver->counters->recovered_packets += recovered;
    receiver->hooks->payload(receiver->hooks->context, receiver->link, data, length, now_us);
}

static void solved(void *context, struct ncm_kept *packet, uint64_t now_us)
{
    hand_up(context, packet->body + NCM_PAYLOAD_AT_DATA, packet->length, true, now_us);
}

void ncm_repair_receiver_start(struct ncm_repair_receiver *receiver)
{
    receiver->equations =
        (struct ncm_equations){.window = &receiver->window, .solved = solved, .context = receiver};
}

/* Moves past what is done, but for the packets that may be combined with a missing one. */
static void slide(struct ncm_repair_receiver *receiver)
{
    struct ncm_window *window = &receiver->window;

    while (receiver->missing < window->end && ncm_window_at(window, receiver->missing)->done)
        receiver->missing++;
    receiver->settled = NCM_MAX(receiver->settled, receiver->missing);
    while (receiver->settled < window->end && (ncm_window_at(window, receiver->settled)->done ||
                                               ncm_window_at(window, receiver->settled)->equation))
        receiver->settled++;
    if (receiver->missing - window->first > NCM_REPAIR_SPAN)
        ncm_window_advance(window, receiver->missing - NCM_REPAIR_SPAN);
}

static void give_up_oldest(struct ncm_repair_receiver *receiver)
{
    struct ncm_window_entry *entry = ncm_window_at(&receiver->window, receiver->missing);

    ncm_equations_drop(&receiver->equations, entry);
    entry->done = true;
    ++*receiver->unrepaired;
    slide(receiver);
}

void ncm_repair_receiver_release(struct ncm_repair_receiver *receiver)
{
    while (receiver->missing < receiver->window.end)
        give_up_oldest(receiver);
    ncm_window_release(&receiver->window);
}

void ncm_repair_receiver_forget_copies(struct ncm_repair_receiver *receiver)
{
    struct ncm_window *window = &receiver->window;

    for (uint64_t sequence = window->first; sequence < window->end; sequence++) {
        ncm_equations_drop(&receiver->equations, ncm_window_at(window, sequence));
        ncm_window_give(window, &ncm_window_at(window, sequence)->packet);
    }
}

/* Takes note that all packets before `end` have been sent. */
static void extend(struct ncm_repair_receiver *receiver, uint64_t end, uint64_t now_us)
{
    struct ncm_window *window = &receiver->window;

    if (end > window->end + NCM_WINDOW_SPAN) {
        /* The sender no longer has these either. */
        ncm_repair_receiver_release(receiver);
        *receiver->unrepaired += end - 1 - window->end;
        window->first = window->end = receiver->missing = receiver->settled = end - 1;
    }
    while (window->end < end) {
        if (window->end - receiver->missing == NCM_WINDOW_SPAN)
            give_up_oldest(receiver);
        if (window->end - window->first == NCM_WINDOW_SPAN)
            ncm_window_advance(window, window->first + 1);
        if (window->end - window->first >= MOST_KEPT)
            ncm_window_give(window, &ncm_window_at(window, window->end - MOST_KEPT)->packet);
        ncm_window_push(window, now_us);
    }
}

static uint64_t read_sequence(const struct ncm_repair_receiver *receiver, const uint8_t *body)
{
    return ncm_widen(ncm_get24(body + NCM_AT_SEQUENCE), 24, receiver->window.end);
}

static void note_arrival(struct ncm_repair_receiver *receiver, uint64_t now_us)
{
    if (receiver->unacknowledged++ == 0)
        receiver->feedback_us = now_us + ncm_repair_feedback_delay_us(receiver->settings);
    if (receiver->unacknowledged == FEEDBACK_EVERY)
        receiver->feedback_us = now_us;
    receiver->arrived_us = now_us;
}

/* Learns from a packet that was overtaken how long to wait before asking for the next such. */
static void note_overtaken(struct ncm_repair_receiver *receiver, uint64_t sequence, uint64_t now_us)
{
    const struct ncm_window *window = &receiver->window;

    if (window->first == window->end)
        return;
    uint64_t late_us = now_us - ncm_window_at(window, NCM_MAX(sequence, window->first))->time_us;
    uint64_t wait_us = sequence < window->first ? 2 * NCM_MAX(late_us, receiver->reorder_us)
                                                : late_us + late_us / 4;

    wait_us = NCM_MIN(wait_us, receiver->settings->latency_us / 3);
    if (2 * wait_us > receiver->reorder_us)
        receiver->reorder_seen_us = now_us;
    receiver->reorder_us = NCM_MAX(receiver->reorder_us, wait_us);
}

/* Takes a packet that came whole, in a body of this kind. */
static void accept_packet(struct ncm_repair_receiver *receiver, uint8_t kind, uint64_t sequence,
                          const uint8_t *data, size_t length, uint64_t now_us)
{
    struct ncm_window *window = &receiver->window;
    bool fills_gap = sequence < window->end;

    extend(receiver, sequence + 1, now_us);
    if (sequence < receiver->missing || ncm_window_at(window, sequence)->done)
        return;
    struct ncm_window_entry *entry = ncm_window_at(window, sequence);

    entry->done = true;
    if (kind != NCM_BODY_PAYLOAD && length <= window->buffers->room)
        entry->packet = ncm_window_take(window);
    if (entry->packet) {
        entry->packet->length = (uint32_t)length;
        ncm_put16(ncm_kept_coded(entry->packet), (uint16_t)length);
        memcpy(entry->packet->body + NCM_PAYLOAD_AT_DATA, data, length);
    }
    hand_up(receiver, data, length, kind == NCM_BODY_REPAIR, now_us);
    if (fills_gap)
        ncm_equations_learn(&receiver->equations, sequence, now_us);
    slide(receiver);
}

bool ncm_repair_receiver_payload(struct ncm_repair_receiver *receiver, const uint8_t *body,
                                 size_t length, uint64_t now_us)
{
    if (length < NCM_PAYLOAD_AT_DATA)
        return false;
    uint64_t sequence = read_sequence(receiver, body);

    note_arrival(receiver, now_us);
    if (sequence < receiver->window.end)
        note_overtaken(receiver, sequence, now_us);
    accept_packet(receiver, body[0], sequence, body + NCM_PAYLOAD_AT_DATA,
                  length - NCM_PAYLOAD_AT_DATA, now_us);
    return true;
}

bool ncm_repair_receiver_repair(struct ncm_repair_receiver *receiver, const uint8_t *body,
                                size_t length, uint64_t number, uint64_t now_us)
{
    if (length < NCM_REPAIR_AT_DATA)
        return false;
    uint64_t first = read_sequence(receiver, body);
    uint64_t last = first + body[NCM_REPAIR_AT_MORE];

    length -= NCM_REPAIR_AT_DATA;
    note_arrival(receiver, now_us);
    if (first == last) {
        accept_packet(receiver, body[0], first, body + NCM_REPAIR_AT_DATA, length, now_us);
        return true;
    }
    extend(receiver, last + 1, now_us);
    if (first >= receiver->window.first)
        ncm_equations_add(&receiver->equations, first, last, number, body + NCM_REPAIR_AT_LENGTH,
                          length, now_us);
    slide(receiver);
    return true;
}

void ncm_repair_receiver_read(struct ncm_repair_receiver *receiver, const uint8_t *feedback,
                              uint64_t now_us)
{
    uint64_t end = read_sequence(receiver, feedback);

    if (end > receiver->window.end)
        receiver->arrived_us = now_us;
    extend(receiver, end, now_us);
}

/* When a packet counts as lost, and not as overtaken. */
static uint64_t lost_us(const struct ncm_repair_receiver *receiver, uint64_t sequence)
{
    return ncm_window_at(&receiver->window, sequence)->time_us + receiver->reorder_us;
}

/* Lists the lost packets that have no equation: together they are the rank that we lack. */
static size_t write_runs(const struct ncm_repair_receiver *receiver, uint8_t *runs, size_t room,
                         uint64_t now_us)
{
    uint64_t previous_end = receiver->settled;
    size_t used = 0;

    for (uint64_t sequence = receiver->settled;
         sequence < receiver->window.end && lost_us(receiver, sequence) <= now_us; sequence++) {
        const struct ncm_window_entry *entry = ncm_window_at(&receiver->window, sequence);

        if (entry->done || entry->equation)
            continue;
        if (used == 0 || sequence > previous_end) {
            if (used + NCM_RUN_SIZE > room)
                break;
            ncm_put32(runs + used, (uint32_t)(sequence - previous_end));
            used += NCM_RUN_SIZE;
        }
        ncm_put16(runs + used - 2, (uint16_t)(ncm_get16(runs + used - 2) + 1));
        previous_end = sequence + 1;
    }
    return used;
}

size_t ncm_repair_receiver_write(struct ncm_repair_receiver *receiver, uint8_t *feedback,
                                 uint8_t *tail, size_t room, uint64_t now_us)
{
    if (now_us - receiver->reorder_seen_us > REORDER_MEMORY_US) {
        receiver->reorder_us /= 2;
        receiver->reorder_seen_us = now_us;
    }
    size_t used = write_runs(receiver, tail, room, now_us);

    ncm_put24(feedback + NCM_FEEDBACK_AT_SETTLED, receiver->settled);
    receiver->unacknowledged = 0;
    if (used > 0)
        receiver->asked_us = now_us;
    return used;
}

uint64_t ncm_repair_receiver_ack_due(const struct ncm_repair_receiver *receiver)
{
    return receiver->unacknowledged > 0 ? receiver->feedback_us : NCM_NEVER;
}

uint64_t ncm_repair_receiver_ask_due(const struct ncm_repair_receiver *receiver)
{
    if (receiver->settled == receiver->window.end)
        return NCM_NEVER;
    uint64_t still_us = receiver->asked_us - NCM_MIN(receiver->arrived_us, receiver->asked_us);
    uint64_t again_us = receiver->asked_us + ncm_repair_retry_us(receiver->estimator, still_us);

    return NCM_MAX(lost_us(receiver, receiver->settled), again_us);
}

uint64_t ncm_repair_receiver_expiry(const struct ncm_repair_receiver *receiver)
{
    if (receiver->missing == receiver->window.end)
        return NCM_NEVER;
    return ncm_window_at(&receiver->window, receiver->missing)->time_us +
           ncm_repair_lifetime_us(receiver->estimator, receiver->settings);
}

void ncm_repair_receiver_expire(struct ncm_repair_receiver *receiver, uint64_t now_us)
{
    while (ncm_repair_receiver_expiry(receiver) <= now_us)
        give_up_oldest(receiver);
}
