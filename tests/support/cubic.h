/* A bulk TCP transfer with CUBIC's window (RFC 9438), which shares a bottleneck in a scenario. */
#pragma once

#include "sim/bottleneck.h"

#define CUBIC_MOST_PACKETS 8192

struct cubic {
    struct ncm_bottleneck *bottleneck; /* NULL: it does not run */
    uint64_t rtt_us;                   /* without the queue */
    uint64_t delivered_bytes;

    double window, peak, reno; /* packets */
    uint64_t cut_us;           /* 0: in slow start */
    uint64_t sent, acked, recovered;
    struct {
        uint64_t heard_us;
        bool lost;
    } flight[CUBIC_MOST_PACKETS];
};

/* Takes the acknowledgements that are due, and sends. Returns when to call again. */
uint64_t cubic_run(struct cubic *cubic, uint64_t now_us);

/* Its window alone, for a transfer with no `bottleneck`, which counts `sent` itself. */
bool cubic_may_send(struct cubic *cubic);
void cubic_take_ack(struct cubic *cubic, bool lost, uint64_t now_us);
