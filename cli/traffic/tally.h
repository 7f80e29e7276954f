/* Counts what has arrived of test streams: loss, order, duplicates, corruption and delay. */
#pragma once

#include "util/base.h"

struct cli_counts {
    uint64_t datagrams, bytes; /* of any kind */
    uint64_t expected, unique; /* the difference has been lost, or is still to come */
    uint64_t reordered, duplicates, corrupt;
    uint64_t streams;
};

struct cli_tally;

/* A stream that began before `now_ns` is counted from its first arrival. Free it with free(). */
struct cli_tally *cli_tally_create(uint64_t now_ns);

void cli_tally_add(struct cli_tally *tally, const uint8_t *datagram, size_t length,
                   uint64_t now_ns);

/* With `final`, the tails of streams that have told their length are expected too. */
struct cli_counts cli_tally_counts(const struct cli_tally *tally, bool final);

/* Whether there is a stream, and each has told its length. */
bool cli_tally_bounded(const struct cli_tally *tally);

/* The delay that this share of the datagrams did not exceed, to within 1%; 0 if there are none. */
uint64_t cli_tally_delay_ns(const struct cli_tally *tally, double share);
