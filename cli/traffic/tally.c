#include "cli/traffic/tally.h"

#include <string.h>

#include "cli/traffic/stream.h"

enum {
    MAX_STREAMS = 16,  /* at once; a new one displaces the oldest */
    WINDOW = 1 << 20,  /* datagrams further back than this are taken for duplicates */
    PRECISION_BITS = 7 /* of a delay */
};

struct stream {
    uint64_t began_ns;
    uint64_t first, next, total;
    uint8_t seen[WINDOW / 8];
};

struct cli_tally {
    uint64_t created_ns;
    struct cli_counts counts;
    uint64_t delays[(64 - PRECISION_BITS + 1) << PRECISION_BITS];
    struct stream streams[MAX_STREAMS];
};

struct cli_tally *cli_tally_create(uint64_t now_ns)
{
    struct cli_tally *tally = ncm_alloc(1, sizeof *tally);

    tally->created_ns = now_ns;
    return tally;
}

/* Buckets are floating-point numbers: a shift, and the bits below the leading one. */
static size_t bucket_of(uint64_t delay_ns)
{
    int shift = NCM_MAX(63 - __builtin_clzll(delay_ns | 1) - PRECISION_BITS, 0);

    return ((size_t)shift << PRECISION_BITS) + (delay_ns >> shift);
}

static uint64_t delay_of(size_t bucket)
{
    size_t shift = NCM_MAX(bucket >> PRECISION_BITS, 1) - 1;

    return (bucket - (shift << PRECISION_BITS)) << shift;
}

static size_t count_streams(const struct cli_tally *tally)
{
    return NCM_MIN(tally->counts.streams, MAX_STREAMS);
}

static uint64_t tail_of(const struct stream *stream)
{
    return stream->total > stream->next ? stream->total - stream->next : 0;
}

static struct stream *stream_of(struct cli_tally *tally, const struct cli_stream_header *header)
{
    struct stream *stream;

    for (size_t i = 0; i < count_streams(tally); i++)
        if (tally->streams[i].began_ns == header->began_ns)
            return &tally->streams[i];
    stream = &tally->streams[tally->counts.streams++ % MAX_STREAMS];
    tally->counts.expected += tail_of(stream);
    memset(stream, 0, sizeof *stream);
    stream->began_ns = header->began_ns;
    stream->first = stream->next = header->began_ns < tally->created_ns ? header->number : 0;
    return stream;
}

/* Sets whether a number has been seen, and returns whether it had. */
static bool mark(struct stream *stream, uint64_t number, bool seen)
{
    uint8_t *byte = &stream->seen[number % WINDOW / 8], bit = (uint8_t)(1 << number % 8);
    bool before = *byte & bit;

    *byte = (uint8_t)(seen ? *byte | bit : *byte & ~bit);
    return before;
}

/* False for a duplicate. */
static bool place(struct cli_counts *counts, struct stream *stream, uint64_t number)
{
    if (number >= stream->next) {
        for (uint64_t gap = NCM_MIN(number - stream->next, WINDOW); gap > 0; gap--)
            mark(stream, number - gap, false);
        mark(stream, number, true);
        counts->expected += number + 1 - stream->next;
        stream->next = number + 1;
        return true;
    }
    if (stream->next - number > WINDOW || mark(stream, number, true))
        return false;
    counts->reordered++;
    if (number < stream->first) {
        counts->expected += stream->first - number;
        stream->first = number;
    }
    return true;
}

void cli_tally_add(struct cli_tally *tally, const uint8_t *datagram, size_t length, uint64_t now_ns)
{
    struct cli_stream_header header;
    struct stream *stream;

    tally->counts.datagrams++;
    tally->counts.bytes += length;
    if (!cli_stream_read(datagram, length, &header)) {
        tally->counts.corrupt++;
        return;
    }
    stream = stream_of(tally, &header);
    if (!place(&tally->counts, stream, header.number)) {
        tally->counts.duplicates++;
        return;
    }
    if (header.total && (!stream->total || header.total < stream->total))
        stream->total = header.total;
    tally->counts.unique++;
    tally->delays[bucket_of(now_ns > header.sent_ns ? now_ns - header.sent_ns : 0)]++;
}

struct cli_counts cli_tally_counts(const struct cli_tally *tally, bool final)
{
    struct cli_counts counts = tally->counts;

    for (size_t i = 0; final && i < count_streams(tally); i++)
        counts.expected += tail_of(&tally->streams[i]);
    return counts;
}

bool cli_tally_bounded(const struct cli_tally *tally)
{
    for (size_t i = 0; i < count_streams(tally); i++)
        if (!tally->streams[i].total)
            return false;
    return tally->counts.streams > 0;
}

uint64_t cli_tally_delay_ns(const struct cli_tally *tally, double share)
{
    uint64_t below = 0;

    for (size_t bucket = 0; bucket < NCM_COUNT(tally->delays); bucket++) {
        below += tally->delays[bucket];
        if (below && (double)below >= share * (double)tally->counts.unique)
            return delay_of(bucket);
    }
    return 0;
}
