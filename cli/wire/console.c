#include "cli/wire/console.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/text.h"

/* Enough for a share to read back as it was typed. */
#define DIGITS 15

struct pollfd cli_wire_console_wish(const struct cli_wire_console *console)
{
    if (console->answer)
        return (struct pollfd){STDOUT_FILENO, POLLOUT, 0};
    return (struct pollfd){console->ended ? -1 : STDIN_FILENO, POLLIN, 0};
}

static void read_some(struct cli_wire_console *console)
{
    ssize_t count;

    if (console->input_length == sizeof console->input) {
        console->input_length = 0;
        console->overlong = true;
    }
    count = read(STDIN_FILENO, console->input + console->input_length,
                 sizeof console->input - console->input_length);
    if (count > 0) {
        console->input_length += (size_t)count;
    } else if (count == 0 || (errno != EINTR && errno != EAGAIN)) {
        console->ended = true;
        if (console->input_length || console->overlong)
            console->input[console->input_length++] = '\n';
    }
}

/* A pipe that polls as writable takes PIPE_BUF bytes without waiting. */
static void write_some(struct cli_wire_console *console)
{
    const char *rest = console->answer + console->written;
    size_t length = strnlen(rest, PIPE_BUF);

    fwrite(rest, 1, length, stdout);
    fflush(stdout);
    console->written += length;
    if (!rest[length])
        cli_wire_console_free(console);
}

void cli_wire_console_work(struct cli_wire_console *console)
{
    if (console->answer)
        write_some(console);
    else
        read_some(console);
}

enum cli_wire_line cli_wire_console_next(struct cli_wire_console *console,
                                         char line[CLI_WIRE_LINE_SIZE])
{
    char *end = memchr(console->input, '\n', console->input_length);
    size_t length;
    bool bad;

    if (console->answer || !end)
        return CLI_WIRE_NO_LINE;
    length = (size_t)(end - console->input);
    memcpy(line, console->input, length);
    line[length] = '\0';
    bad = console->overlong || strlen(line) != length;
    console->overlong = false;
    console->input_length -= length + 1;
    memmove(console->input, end + 1, console->input_length);
    return bad ? CLI_WIRE_BAD_LINE : CLI_WIRE_LINE;
}

void cli_wire_console_answer(struct cli_wire_console *console, json_t *value)
{
    size_t length;
    FILE *out = ncm_text_open(&console->answer, &length);

    json_dumpf(value, out, JSON_REAL_PRECISION(DIGITS));
    fputc('\n', out);
    fclose(out);
    json_decref(value);
}

void cli_wire_console_free(struct cli_wire_console *console)
{
    free(console->answer);
    console->answer = NULL;
    console->written = 0;
}
