#include "link/path/flight.h"

#include <stdlib.h>

#define FIRST_SIZE 64
/* Only a link that sends without a window, into silence, gets this far. */
#define MOST_ENTRIES 65536

_Static_assert(NCM_MAX_MTU <= UINT16_MAX, "an entry holds a packet's length");

struct ncm_flight_entry {
    uint32_t sent_us;
    uint16_t bytes;
    uint16_t late_ms; /* it may have left this much later */
};

void ncm_arrivals_note(struct ncm_arrivals *arrivals, uint64_t number, size_t bytes, bool marked,
                       uint64_t now_us)
{
    if (number > arrivals->highest) {
        arrivals->highest = number;
        arrivals->highest_us = now_us;
    }
    arrivals->packets += bytes > 0;
    arrivals->bytes += (uint32_t)bytes;
    arrivals->longest = NCM_MAX(arrivals->longest, bytes);
    arrivals->marks = (uint8_t)(arrivals->marks + marked);
}

void ncm_arrivals_write(struct ncm_arrivals *arrivals, uint8_t *feedback)
{
    ncm_put32(feedback + NCM_FEEDBACK_AT_HIGHEST, (uint32_t)arrivals->highest);
    ncm_put32(feedback + NCM_FEEDBACK_AT_ARRIVED, (uint32_t)arrivals->highest_us);
    ncm_put32(feedback + NCM_FEEDBACK_AT_PACKETS, arrivals->packets);
    ncm_put32(feedback + NCM_FEEDBACK_AT_BYTES, arrivals->bytes);
    ncm_put16(feedback + NCM_FEEDBACK_AT_LONGEST, (uint16_t)arrivals->longest);
    feedback[NCM_FEEDBACK_AT_MARKS] = arrivals->marks;
    feedback[NCM_FEEDBACK_AT_SERIAL] = ++arrivals->serial;
    arrivals->longest = 0;
}

static struct ncm_flight_entry *entry_at(const struct ncm_flight *flight, uint64_t number)
{
    return &flight->entries[number & (flight->size - 1)];
}

static void resize(struct ncm_flight *flight, uint64_t size)
{
    struct ncm_flight_entry *entries = ncm_alloc(size, sizeof *entries);

    for (uint64_t number = flight->forgotten + 1; number <= flight->sent; number++)
        entries[number & (size - 1)] = *entry_at(flight, number);
    free(flight->entries);
    flight->entries = entries;
    flight->size = size;
}

/* Moves the oldest packet from the log into the acknowledgement that is being gathered. */
static void retire(struct ncm_flight *flight, uint64_t now_us)
{
    const struct ncm_flight_entry *entry = entry_at(flight, ++flight->forgotten);
    uint64_t sent_us = now_us - (uint32_t)((uint32_t)now_us - entry->sent_us);
    struct ncm_ack *ack = &flight->ack;

    flight->bytes -= entry->bytes;
    ack->packets += entry->bytes > 0;
    ack->bytes += entry->bytes;
    ack->train_bytes = (sent_us == ack->sent_us ? ack->train_bytes : 0) + entry->bytes;
    ack->pause_us = NCM_MAX(ack->pause_us, sent_us - ack->sent_us);
    ack->sent_us = sent_us;
    ack->late_us = entry->late_ms * NCM_MS;
    if (entry->bytes > ack->longest)
        ack->shortest_longer =
            ack->n_longer++ ? NCM_MIN(ack->shortest_longer, entry->bytes) : entry->bytes;
}

void ncm_flight_add(struct ncm_flight *flight, uint64_t number, size_t bytes, uint64_t now_us)
{
    /* The packets of a handshake have numbers too, and count for nothing. */
    while (flight->sent < number) {
        if (flight->sent - flight->forgotten == MOST_ENTRIES)
            retire(flight, now_us);
        if (flight->sent - flight->forgotten == flight->size)
            resize(flight, NCM_MAX(2 * flight->size, FIRST_SIZE));
        flight->sent++;
        *entry_at(flight, flight->sent) = (struct ncm_flight_entry){
            (uint32_t)now_us, flight->sent == number ? (uint16_t)bytes : 0, 0};
    }
    flight->bytes += bytes;
}

void ncm_flight_note_stall(struct ncm_flight *flight, uint64_t from_us, uint64_t now_us)
{
    for (uint64_t number = flight->sent; number > flight->forgotten; number--) {
        struct ncm_flight_entry *entry = entry_at(flight, number);
        uint32_t age_us = (uint32_t)now_us - entry->sent_us;

        if (age_us > now_us - from_us)
            break;
        entry->late_ms = (uint16_t)NCM_MIN(age_us / NCM_MS, UINT16_MAX);
    }
}

static void count_arrivals(struct ncm_flight *flight, const uint8_t *feedback, struct ncm_ack *ack)
{
    uint32_t packets = ncm_get32(feedback + NCM_FEEDBACK_AT_PACKETS);
    uint32_t bytes = ncm_get32(feedback + NCM_FEEDBACK_AT_BYTES);

    ack->arrived_packets = packets - flight->arrived_packets;
    ack->arrived_bytes = bytes - flight->arrived_bytes;
    ack->marked = feedback[NCM_FEEDBACK_AT_MARKS] != flight->marks;
    flight->arrived_packets = packets;
    flight->arrived_bytes = bytes;
    flight->marks = feedback[NCM_FEEDBACK_AT_MARKS];

    /* An overtaken packet is missing for a while, so only a new record shows loss. */
    flight->missing += (int64_t)ack->packets - (int64_t)NCM_MIN(ack->arrived_packets, MOST_ENTRIES);
    ack->lost = (uint64_t)NCM_MAX(flight->missing - flight->most_missing, 0);
    flight->most_missing += (int64_t)ack->lost;
    ack->n_longer = (unsigned)NCM_MIN(ack->n_longer, ack->lost);
}

bool ncm_flight_read(struct ncm_flight *flight, const uint8_t *feedback, struct ncm_ack *ack,
                     uint64_t now_us)
{
    uint64_t highest = ncm_widen(ncm_get32(feedback + NCM_FEEDBACK_AT_HIGHEST), 32, flight->sent);
    bool follows = (uint8_t)(feedback[NCM_FEEDBACK_AT_SERIAL] - flight->serial) == 1;

    flight->serial = feedback[NCM_FEEDBACK_AT_SERIAL];
    if (highest <= flight->forgotten || highest > flight->sent)
        return false;
    flight->ack.longest = ncm_get16(feedback + NCM_FEEDBACK_AT_LONGEST);
    while (flight->forgotten < highest)
        retire(flight, now_us);
    *ack = flight->ack;
    ack->highest = highest;
    ack->arrived_us = ncm_get32(feedback + NCM_FEEDBACK_AT_ARRIVED);
    count_arrivals(flight, feedback, ack);
    if (!follows) /* `longest` covers only some of these packets */
        ack->n_longer = 0;
    flight->ack = (struct ncm_ack){.sent_us = ack->sent_us, .train_bytes = ack->train_bytes};
    return true;
}

uint64_t ncm_flight_age_us(const struct ncm_flight *flight, uint64_t now_us)
{
    if (flight->forgotten == flight->sent)
        return 0;
    return (uint32_t)now_us - entry_at(flight, flight->forgotten + 1)->sent_us;
}

void ncm_flight_trim(struct ncm_flight *flight)
{
    if (flight->size > FIRST_SIZE && flight->sent - flight->forgotten < FIRST_SIZE)
        resize(flight, FIRST_SIZE);
}

void ncm_flight_clear(struct ncm_flight *flight)
{
    free(flight->entries);
    *flight = (struct ncm_flight){0};
}
