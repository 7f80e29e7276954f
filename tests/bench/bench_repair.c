/*
 * Loss repair on one virtual link with the default latency budget: 1,200-byte datagrams, and
 * loss both ways. The clock is virtual, so every machine prints the same figures.
 */
#include "support/link_stream.h"

#include <stdio.h>

struct row {
    const char *name;
    uint64_t rtt_us, jitter_us;
    double loss;
    unsigned burst; /* this many are lost at a time on the way out */
    const struct link_stream *stream;
};

#define LAN_US 200

static const struct link_stream slow = {.count = 40000, .gap_us = 20 * STREAM_20_MBIT_GAP_US};
static const struct link_stream video = {.count = 200000, .gap_us = STREAM_20_MBIT_GAP_US};
static const struct link_stream fast = {.count = 400000, .gap_us = 200, .batch = 64};

static const struct row rows[] = {
    {"20 Mbit/s, clean", LAN_US, 0, 0, 1, &video},
    {"20 Mbit/s, 5%", LAN_US, 0, 0.05, 1, &video},
    {"20 Mbit/s, 20%", LAN_US, 0, 0.2, 1, &video},
    {"20 Mbit/s, 20%, 10 ms", 10 * NCM_MS, 0, 0.2, 1, &video},
    {"20 Mbit/s, 20%, 20 ms", 20 * NCM_MS, 0, 0.2, 1, &video},
    {"20 Mbit/s, 1%, 50 ms", 50 * NCM_MS, 0, 0.01, 1, &video},
    {"20 Mbit/s, 5%, 50 ms", 50 * NCM_MS, 0, 0.05, 1, &video},
    {"20 Mbit/s, 20%, 50 ms", 50 * NCM_MS, 0, 0.2, 1, &video},
    {"20 Mbit/s, 5%, 50 ms, 16 at a time", 50 * NCM_MS, 0, 0.05, 16, &video},
    {"20 Mbit/s, 10%, 140 ms", 140 * NCM_MS, 0, 0.1, 1, &video},
    {"20 Mbit/s, 50%", LAN_US, 0, 0.5, 1, &video},
    {"20 Mbit/s, reordered by 10 ms", LAN_US, 10 * NCM_MS, 0, 1, &video},
    {"20 Mbit/s, the same, 50 ms", 50 * NCM_MS, 10 * NCM_MS, 0, 1, &video},
    {"1 Mbit/s, clean", LAN_US, 0, 0, 1, &slow},
    {"1 Mbit/s, 20%", LAN_US, 0, 0.2, 1, &slow},
    {"1 Mbit/s, 20%, 50 ms", 50 * NCM_MS, 0, 0.2, 1, &slow},
    {"3 Gbit/s, clean", LAN_US, 0, 0, 1, &fast},
    {"3 Gbit/s, 5%", LAN_US, 0, 0.05, 1, &fast},
    {"3 Gbit/s, 5%, 64 at a time", LAN_US, 0, 0.05, 64, &fast},
};

int main(void)
{
    int status = 0;

    printf("%-36s %9s %9s %6s %10s %8s\n", "rate, loss, round trip", "lost %", "late %", "wire",
           "median ms", "p99 ms");
    for (const struct row *row = rows; row < rows + NCM_COUNT(rows); row++) {
        struct link_pair pair;

        pair_connect(&pair, 1, row->rtt_us);
        pair.a.jitter_us = pair.b.jitter_us = row->jitter_us;
        pair.a.burst = row->burst;
        pair.a.burst_chance = row->loss / row->burst;
        pair.b.loss = row->loss;
        struct stream_result result = stream_run(&pair, *row->stream);

        printf("%-36s %9.4f %9.4f %6.3f %10.2f %8.2f\n", row->name,
               100.0 * (result.lost + result.refused) / row->stream->count,
               100.0 * result.late / row->stream->count, result.wire,
               (double)result.median_us / NCM_MS, (double)result.p99_us / NCM_MS);
        if (result.altered || result.repeated) {
            fprintf(stderr, "%u packets altered, %u repeated\n", result.altered, result.repeated);
            status = 1;
        }
        pair_free(&pair);
    }
    return status;
}
