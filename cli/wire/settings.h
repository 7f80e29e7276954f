/* What a wire does to packets, as its flags and the lines of its standard input say it. */
#pragma once

#include "util/base.h"

/* There, from the first device to the second, and back. */
#define CLI_WIRE_WAYS 2

/* The longest delay, and the longest queue. */
#define CLI_WIRE_MAX_TIME_US (60 * NCM_SECOND)

/* Of one way. Bytes are IP's. */
struct cli_wire_settings {
    uint64_t delay_us;
    uint64_t rate_bps; /* 0: no limit */
    uint64_t queue_us;
    uint64_t burst_bytes; /* not 0: a policer takes the queue's place */
    uint64_t mtu;         /* 0: no limit */
    double loss, mark;
};

enum cli_wire_key {
    CLI_WIRE_DELAY,
    CLI_WIRE_RATE,
    CLI_WIRE_QUEUE,
    CLI_WIRE_BURST,
    CLI_WIRE_LOSS,
    CLI_WIRE_MARK,
    CLI_WIRE_MTU,
    CLI_WIRE_KEYS,
};

/* As flags and lines write them. */
extern const char *const cli_wire_keys[CLI_WIRE_KEYS];

/* Takes one value for both ways, or THERE:BACK, in which an empty side stays as it is. */
bool cli_wire_set(struct cli_wire_settings ways[CLI_WIRE_WAYS], enum cli_wire_key key,
                  const char *text, struct ncm_error *error);

/* Takes "counters" or "set KEY=VALUE...", and cuts it up. A faulty line changes no setting. */
bool cli_wire_parse_line(struct cli_wire_settings ways[CLI_WIRE_WAYS], char *line,
                         struct ncm_error *error);
