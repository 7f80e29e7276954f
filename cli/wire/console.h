/*
 * Lines from standard input, and a line of JSON to standard output for each. It never waits for
 * either, so a caller that does not read its answers holds up only its own requests.
 */
#pragma once

#include <jansson.h>
#include <poll.h>

#include "util/base.h"

#define CLI_WIRE_LINE_SIZE 1024

/* All zero is ready. */
struct cli_wire_console {
    char input[CLI_WIRE_LINE_SIZE];
    size_t input_length;
    bool ended;    /* there will be no more input */
    bool overlong; /* the start of this line did not fit, and is gone */

    char *answer; /* NULL: all is written */
    size_t written;
};

enum cli_wire_line {
    CLI_WIRE_NO_LINE,
    CLI_WIRE_LINE,
    CLI_WIRE_BAD_LINE, /* too long, or it holds a zero byte */
};

/* What to poll for. Its descriptor is negative if there is nothing. */
struct pollfd cli_wire_console_wish(const struct cli_wire_console *console);

/* Reads or writes once. Call it when that wish has come true. */
void cli_wire_console_work(struct cli_wire_console *console);

/* Takes the next line, unless the last answer is still being written. */
enum cli_wire_line cli_wire_console_next(struct cli_wire_console *console,
                                         char line[CLI_WIRE_LINE_SIZE]);

/* Takes over the value. */
void cli_wire_console_answer(struct cli_wire_console *console, json_t *value);

void cli_wire_console_free(struct cli_wire_console *console);
