/*
 * One direction of a wire. A packet meets the MTU, the queue or policer, random loss, marking and
 * the delay, in that order. Its fate is settled as it enters, and packets leave in the order of
 * their entry.
 */
#pragma once

#include "cli/wire/ledger.h"
#include "cli/wire/settings.h"
#include "sim/bottleneck.h"
#include "util/rng.h"

struct cli_wire_way {
    int from, to; /* the devices */
    struct cli_wire_settings settings;
    struct ncm_bottleneck bottleneck;
    struct ncm_rng rng;

    struct cli_wire_held *first, *last;
    size_t held_packets, held_bytes; /* the bytes are of memory */

    struct cli_wire_ledger ledger;
    uint64_t lost, marked, no_memory, undelivered; /* packets */
};

void cli_wire_way_start(struct cli_wire_way *way, int from, int to, uint64_t seed);

/* For the packets that enter from now on. */
void cli_wire_way_set(struct cli_wire_way *way, const struct cli_wire_settings *settings);

/* Takes some of the frames that wait at `from`. False if that device has been deleted. */
bool cli_wire_way_take(struct cli_wire_way *way);

/* Hands over some of the frames that are due. Returns when the next is, or NCM_NEVER. */
uint64_t cli_wire_way_give(struct cli_wire_way *way);

/* Its settings and its counters. */
json_t *cli_wire_way_json(const struct cli_wire_way *way);

void cli_wire_way_free(struct cli_wire_way *way);
