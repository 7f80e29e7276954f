#include "cli/wire/way.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "io/clock.h"
#include "io/tap.h"
#include "status/json_value.h"

/* The most frames read or written in a row, so that a flood does not make the other way late. */
#define BATCH 16

/* Two seconds of 1 Gbit/s. */
#define MAX_HELD_BYTES ((size_t)256 << 20)

struct cli_wire_held {
    struct cli_wire_held *next;
    uint64_t due_us;
    size_t length;
    uint8_t frame[];
};

void cli_wire_way_start(struct cli_wire_way *way, int from, int to, uint64_t seed)
{
    *way = (struct cli_wire_way){.from = from, .to = to, .rng = {seed}};
}

void cli_wire_way_set(struct cli_wire_way *way, const struct cli_wire_settings *settings)
{
    way->settings = *settings;
    way->bottleneck.rate_bps = settings->rate_bps;
    way->bottleneck.queue_us = settings->queue_us;
    way->bottleneck.burst_bytes = settings->burst_bytes;
    way->bottleneck.mtu = (unsigned)settings->mtu;
}

static bool hold(struct cli_wire_way *way, const uint8_t *frame, size_t length, uint64_t due_us)
{
    struct cli_wire_held *held;

    if (way->held_bytes + sizeof *held + length > MAX_HELD_BYTES) {
        way->no_memory++;
        return false;
    }
    held = ncm_alloc(1, sizeof *held + length);
    held->due_us = due_us;
    held->length = length;
    memcpy(held->frame, frame, length);
    *(way->first ? &way->last->next : &way->first) = held;
    way->last = held;
    way->held_packets++;
    way->held_bytes += sizeof *held + length;
    return true;
}

static void release_first(struct cli_wire_way *way)
{
    struct cli_wire_held *held = way->first;

    way->first = held->next;
    way->held_packets--;
    way->held_bytes -= sizeof *held + held->length;
    free(held);
}

/* When a packet that enters now arrives, or NCM_NEVER. */
static uint64_t settle(struct cli_wire_way *way, size_t bytes)
{
    uint64_t leaves_us = ncm_bottleneck_pass(&way->bottleneck, bytes, clock_now_us()).leaves_us;

    if (leaves_us == NCM_NEVER)
        return NCM_NEVER;
    if (ncm_rng_chance(&way->rng, way->settings.loss)) {
        way->lost++;
        return NCM_NEVER;
    }
    return leaves_us + way->settings.delay_us;
}

/* False if the far device is down. The frame is then lost, as on a cable. */
static bool deliver(const struct cli_wire_way *way, const uint8_t *frame, size_t length)
{
    return write(way->to, frame, length) >= 0;
}

static void enter(struct cli_wire_way *way, uint8_t *frame, size_t length)
{
    struct cli_wire_sender sender;
    size_t bytes = cli_wire_read_frame(frame, length, &sender);
    uint64_t due_us;

    if (!bytes) {
        deliver(way, frame, length);
        return;
    }
    due_us = settle(way, bytes);
    if (due_us != NCM_NEVER && ncm_rng_chance(&way->rng, way->settings.mark))
        way->marked += cli_wire_mark_frame(frame);
    cli_wire_ledger_add(&way->ledger, &sender, bytes,
                        due_us != NCM_NEVER && hold(way, frame, length, due_us));
}

bool cli_wire_way_take(struct cli_wire_way *way)
{
    uint8_t frame[TAP_MAX_FRAME];

    for (int i = 0; i < BATCH; i++) {
        ssize_t length = read(way->from, frame, sizeof frame);

        if (length < 0)
            return errno != EBADFD;
        enter(way, frame, (size_t)length);
    }
    return true;
}

uint64_t cli_wire_way_give(struct cli_wire_way *way)
{
    uint64_t now_us = clock_now_us();

    for (int i = 0; i < BATCH && way->first && way->first->due_us <= now_us; i++) {
        way->undelivered += !deliver(way, way->first->frame, way->first->length);
        release_first(way);
    }
    return way->first ? way->first->due_us : NCM_NEVER;
}

static json_t *settings_json(const struct cli_wire_settings *settings)
{
    return json_pack("{sI sI sI sI so so sI}", "delay_us", (json_int_t)settings->delay_us,
                     "rate_bps", (json_int_t)settings->rate_bps, "queue_us",
                     (json_int_t)settings->queue_us, "burst_bytes",
                     (json_int_t)settings->burst_bytes, "loss", ncm_json_number(settings->loss),
                     "mark", ncm_json_number(settings->mark), "mtu", (json_int_t)settings->mtu);
}

json_t *cli_wire_way_json(const struct cli_wire_way *way)
{
    json_t *json =
        json_pack("{so sI sI sI sI sI sI sI}", "settings", settings_json(&way->settings),
                  "too_long", (json_int_t)way->bottleneck.too_long, "overflowed",
                  (json_int_t)way->bottleneck.overflowed, "lost", (json_int_t)way->lost, "marked",
                  (json_int_t)way->marked, "no_memory", (json_int_t)way->no_memory, "held",
                  (json_int_t)way->held_packets, "undelivered", (json_int_t)way->undelivered);

    json_object_update_new(json, cli_wire_ledger_json(&way->ledger));
    return json;
}

void cli_wire_way_free(struct cli_wire_way *way)
{
    while (way->first)
        release_first(way);
}
