#include "link_stream.h"

#include "util/bytes.h"

#include <stdlib.h>
#include <string.h>

struct record {
    struct link_stream stream;
    struct stream_result result;
    uint64_t *sent_us, *arrived_us; /* 0: it was not, or has not */
    uint8_t noise[2 * STREAM_PACKET];
};

static size_t build(const struct record *record, uint32_t index, uint8_t packet[STREAM_PACKET])
{
    struct ncm_rng rng = {index};

    memcpy(packet, record->noise + ncm_rng_below(&rng, STREAM_PACKET), STREAM_PACKET);
    ncm_put32(packet, index);
    return record->stream.mixed_sizes ? 4 + ncm_rng_below(&rng, STREAM_PACKET - 3) : STREAM_PACKET;
}

static void arrive(struct pair_end *end, const uint8_t *packet, size_t length)
{
    struct record *record = end->pair->context;
    uint32_t index = length >= 4 ? ncm_get32(packet) : UINT32_MAX;
    uint8_t expected[STREAM_PACKET];

    if (index >= record->stream.count || build(record, index, expected) != length ||
        memcmp(packet, expected, length) != 0)
        record->result.altered++;
    else if (record->arrived_us[index])
        record->result.repeated++;
    else
        record->arrived_us[index] = end->pair->now_us;
}

static int compare_times(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;

    return (left > right) - (left < right);
}

static void tally(struct record *record, uint64_t latency_us)
{
    uint64_t *delays_us = ncm_alloc(record->stream.count, sizeof *delays_us);
    uint64_t released_us = 0;
    size_t count = 0;

    for (unsigned i = 0; i < record->stream.count; i++) {
        if (!record->sent_us[i]) {
            record->result.refused++;
        } else if (!record->arrived_us[i]) {
            record->result.lost++;
        } else if (record->arrived_us[i] - record->sent_us[i] > latency_us) {
            record->result.late++;
        } else {
            released_us = NCM_MAX(released_us, record->arrived_us[i]);
            delays_us[count++] = released_us - record->sent_us[i];
        }
    }
    qsort(delays_us, count, sizeof *delays_us, compare_times);
    record->result.median_us = delays_us[count / 2];
    record->result.p99_us = delays_us[count * 99 / 100];
    free(delays_us);
}

struct stream_result stream_run(struct link_pair *pair, struct link_stream stream)
{
    struct record record = {
        .stream = stream,
        .sent_us = ncm_alloc(stream.count, sizeof(uint64_t)),
        .arrived_us = ncm_alloc(stream.count, sizeof(uint64_t)),
    };
    uint64_t bytes_before = pair->a.ip_bytes + pair->b.ip_bytes;

    ncm_rng_fill(&pair->rng, record.noise, sizeof record.noise);
    pair->context = &record;
    pair->b.payload = arrive;
    for (uint32_t index = 0; index < stream.count; index++) {
        uint8_t packet[STREAM_PACKET];

        if (pair_send(&pair->a, packet, build(&record, index, packet)))
            record.sent_us[index] = pair->now_us;
        if (stream.batch == 0 || (index + 1) % stream.batch == 0)
            pair_run(pair, stream.gap_us);
    }
    while (pair_status(&pair->a).queued_bytes)
        pair_run(pair, 10 * NCM_MS);
    pair_run(pair, 4 * pair->settings.latency_us + 8 * pair->a.delay_us);
    pair->b.payload = NULL;
    pair->context = NULL;
    tally(&record, pair->settings.latency_us);
    record.result.wire = (double)(pair->a.ip_bytes + pair->b.ip_bytes - bytes_before) /
                         stream.count / STREAM_DATAGRAM;
    free(record.sent_us);
    free(record.arrived_us);
    return record.result;
}
