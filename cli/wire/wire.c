/* `ncmix wire`: a test link between two TAP devices, which real programs can share. */
#include <signal.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "cli/common/command.h"
#include "cli/common/interrupt.h"
#include "cli/common/output.h"
#include "cli/wire/console.h"
#include "cli/wire/way.h"
#include "config/text.h"
#include "io/clock.h"
#include "io/tap.h"
#include "status/json_value.h"

#define DEFAULT_QUEUE_US (50 * NCM_MS)

/*
 * The kernel lets ppoll() oversleep by a thousandth of its timeout. This also bounds the wait after
 * a signal that came just before the call.
 */
#define LONGEST_SLEEP_US (100 * NCM_MS)

struct options {
    char devices[CLI_WIRE_WAYS][IFNAMSIZ];
    struct cli_wire_settings ways[CLI_WIRE_WAYS];
    uint64_t seed, duration_us;
};

struct wire {
    const struct options *options;
    struct cli_wire_way ways[CLI_WIRE_WAYS];
    struct cli_wire_console console;
    uint64_t start_us;
};

static bool parse_devices(struct options *options, const char *text, struct ncm_error *error)
{
    const char *colon = strchr(text, ':');
    char *first;
    bool good;

    if (!colon)
        return ncm_fail(error, "\"%.64s\" is not two names, as in left:right", text);
    first = ncm_text_join(text, "");
    first[colon - text] = '\0';
    good = tap_check_name(first, error) && tap_check_name(colon + 1, error);
    ncm_copy_text(options->devices[0], IFNAMSIZ, first);
    ncm_copy_text(options->devices[1], IFNAMSIZ, colon + 1);
    free(first);
    if (good && strcmp(options->devices[0], options->devices[1]) == 0)
        return ncm_fail(error, "both devices are called %s; give them different names", colon + 1);
    return good;
}

static bool parse(struct options *options, const struct cli_call *call)
{
    struct ncm_error error;

    if (!parse_devices(options, call->operand, &error)) {
        cli_fail(CLI_BAD_INPUT, "%s", error.text);
        return false;
    }
    options->ways[0].queue_us = options->ways[1].queue_us = DEFAULT_QUEUE_US;
    for (unsigned key = 0; key < CLI_WIRE_KEYS; key++) {
        const char *text = cli_option(call, cli_wire_keys[key]);

        if (text && !cli_wire_set(options->ways, key, text, &error))
            return cli_bad_value(call, cli_wire_keys[key], &error);
    }
    randombytes_buf(&options->seed, sizeof options->seed);
    return cli_integer(call, "seed", 0, UINT64_MAX, &options->seed) &&
           cli_seconds(call, "duration", &options->duration_us);
}

static json_t *report(const struct wire *wire)
{
    return json_pack("{sI so so}", "time_us", (json_int_t)(clock_now_us() - wire->start_us),
                     "there", cli_wire_way_json(&wire->ways[0]), "back",
                     cli_wire_way_json(&wire->ways[1]));
}

static json_t *refusal(struct ncm_error *error)
{
    ncm_text_make_printable(error->text);
    return json_pack("{so}", "error", ncm_json_text(error->text));
}

static json_t *obey(struct wire *wire, char *line)
{
    struct cli_wire_settings ways[CLI_WIRE_WAYS] = {wire->ways[0].settings, wire->ways[1].settings};
    struct ncm_error error;

    if (!cli_wire_parse_line(ways, line, &error))
        return refusal(&error);
    for (int i = 0; i < CLI_WIRE_WAYS; i++)
        cli_wire_way_set(&wire->ways[i], &ways[i]);
    return report(wire);
}

static void serve_console(struct wire *wire)
{
    char line[CLI_WIRE_LINE_SIZE];
    struct ncm_error error;

    cli_wire_console_work(&wire->console);
    switch (cli_wire_console_next(&wire->console, line)) {
    case CLI_WIRE_LINE:
        cli_wire_console_answer(&wire->console, obey(wire, line));
        break;
    case CLI_WIRE_BAD_LINE:
        ncm_fail(&error, "a line must be text of under %d bytes", CLI_WIRE_LINE_SIZE);
        cli_wire_console_answer(&wire->console, refusal(&error));
        break;
    case CLI_WIRE_NO_LINE:
        break;
    }
}

/* Hands over the frames that are due, and returns how long to sleep. */
static struct timespec give(struct wire *wire)
{
    uint64_t there_us = cli_wire_way_give(&wire->ways[0]);
    uint64_t back_us = cli_wire_way_give(&wire->ways[1]);
    uint64_t due_us = NCM_MIN(there_us, back_us), now_us = clock_now_us();

    return clock_timespec(NCM_CLAMP(due_us, now_us, now_us + LONGEST_SLEEP_US) - now_us);
}

static enum cli_exit carry(struct wire *wire)
{
    while (!cli_interrupted() && !ferror(stdout)) {
        struct pollfd wishes[] = {{wire->ways[0].from, POLLIN, 0},
                                  {wire->ways[1].from, POLLIN, 0},
                                  cli_wire_console_wish(&wire->console)};
        struct timespec timeout = give(wire);

        if (ppoll(wishes, NCM_COUNT(wishes), &timeout, NULL) <= 0)
            continue;
        for (int i = 0; i < CLI_WIRE_WAYS; i++)
            if (wishes[i].revents && !cli_wire_way_take(&wire->ways[i]))
                return cli_fail(CLI_FAILED,
                                "the device %s has been deleted, perhaps with its namespace; "
                                "start the wire again",
                                wire->options->devices[i]);
        if (wishes[CLI_WIRE_WAYS].revents)
            serve_console(wire);
    }
    return CLI_DONE;
}

static enum cli_exit join(const struct options *options, const int taps[CLI_WIRE_WAYS])
{
    struct wire wire = {.options = options, .start_us = clock_now_us()};
    struct ncm_rng seeds = {options->seed};
    enum cli_exit status;

    for (int i = 0; i < CLI_WIRE_WAYS; i++) {
        cli_wire_way_start(&wire.ways[i], taps[i], taps[1 - i], ncm_rng_next(&seeds));
        cli_wire_way_set(&wire.ways[i], &options->ways[i]);
    }
    prctl(PR_SET_TIMERSLACK, 1UL);
    signal(SIGTTIN, SIG_IGN); /* or a key pressed at its terminal could stop a background wire */
    cli_catch_interrupts();
    if (options->duration_us)
        cli_interrupt_after(options->duration_us);
    cli_wire_console_answer(&wire.console, json_pack("{sb}", "ready", true));
    status = carry(&wire);
    for (int i = 0; i < CLI_WIRE_WAYS; i++)
        cli_wire_way_free(&wire.ways[i]);
    cli_wire_console_free(&wire.console);
    return status;
}

static enum cli_exit run(const struct cli_call *call)
{
    struct options options = {0};
    int taps[CLI_WIRE_WAYS], opened = 0;
    struct ncm_error error;
    enum cli_exit status;

    if (!parse(&options, call))
        return CLI_BAD_INPUT;
    if (!cli_output_usable())
        return CLI_FAILED;
    while (opened < CLI_WIRE_WAYS &&
           (taps[opened] = tap_open(options.devices[opened], &error)) >= 0)
        opened++;
    status =
        opened == CLI_WIRE_WAYS ? join(&options, taps) : cli_fail(CLI_FAILED, "%s", error.text);
    while (opened > 0)
        close(taps[--opened]);
    return status;
}

const struct cli_command cli_wire = {
    .name = "wire",
    .operand = "DEVICE:DEVICE",
    .summary = "Make a test link with delay, a rate, a queue, loss and a silent MTU",
    .details =
        "Makes two TAP devices with these names, prints a line, and passes frames between\n"
        "them until it is interrupted. Move each device to a network namespace. It needs root.\n"
        "\n"
        "A setting is one value for both ways, or THERE:BACK, where THERE is from the first\n"
        "device to the second. Sizes and rates count IP bytes.\n"
        "\n"
        "On standard input, a line such as \"set rate=6mbit loss=1%\" changes settings, and\n"
        "\"counters\" changes none. Each is answered with the counters, as a line of JSON.",
    .options =
        {
            {"delay", 0, "TIME", "one-way delay, such as 15ms (default 0)"},
            {"rate", 'r', "RATE", "limit, such as 12mbit (default none)"},
            {"queue", 0, "TIME", "longest wait for that rate (default 50ms)"},
            {"burst", 0, "BYTES", "police the rate with a bucket this deep, and no queue"},
            {"loss", 0, "SHARE", "random loss after the queue, such as 5% (default 0)"},
            {"mark", 0, "SHARE", "ECN-capable packets to mark as congested (default 0)"},
            {"mtu", 0, "BYTES", "silently drop longer packets (default none)"},
            {"seed", 0, "N", "seed of the losses and marks (default random)"},
            {"duration", 't', "SECONDS", "stop after this long"},
        },
    .run = run,
};
