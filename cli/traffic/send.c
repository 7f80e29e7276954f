/* `ncmix send`: a test stream or standard input, paced by the bytes or datagrams sent so far. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "cli/common/interrupt.h"
#include "cli/common/output.h"
#include "cli/common/plan_output.h"
#include "cli/traffic/stream.h"
#include "config/value.h"
#include "io/clock.h"
#include "io/outbox.h"
#include "status/columns.h"
#include "util/rng.h"

#define DEFAULT_RATE_BPS 1000000
#define DEFAULT_SIZE 1200

/* The most that goes in one system call when the sender is behind, or not paced. */
#define BATCH 48
#define BATCH_BYTES 131072

/* How much of a pause in standard input may be made up afterwards. */
#define LONGEST_BURST_US NCM_MS

struct sender {
    struct cli_stream_options options;
    uint64_t rate_bps, per_second; /* at most one is set */
    uint64_t min_size, max_size, ttl;
    struct ncm_rng sizes;

    struct ncm_route route;
    struct udp udp;
    struct outbox *outbox;
    uint64_t start_us, datagrams, bytes, flushed_bytes;
    uint64_t idle_us; /* spent waiting for input, which earns no burst */
};

static bool parse_sizes(struct sender *sender, const char *text, uint64_t least,
                        struct ncm_error *error)
{
    const char *dash = strchr(text, '-');
    char first[32];

    snprintf(first, sizeof first, "%.*s", dash ? (int)(dash - text) : (int)strlen(text), text);
    return ncm_parse_integer(first, least, NCM_MAX_DATAGRAM, &sender->min_size, error) &&
           ncm_parse_integer(dash ? dash + 1 : first, sender->min_size, NCM_MAX_DATAGRAM,
                             &sender->max_size, error);
}

static enum cli_exit parse(struct sender *sender, const struct cli_call *call)
{
    const char *rate = cli_option(call, "rate"), *size = cli_option(call, "size");
    uint64_t least = cli_option(call, "stdin") ? 1 : CLI_STREAM_HEADER_SIZE;
    struct ncm_error error;

    if (!cli_stream_options(call, &sender->options) ||
        !cli_integer(call, "pps", 1, 1000000000, &sender->per_second) ||
        !cli_integer(call, "ttl", 1, UINT8_MAX, &sender->ttl) ||
        !cli_integer(call, "seed", 0, UINT64_MAX, &sender->sizes.state))
        return CLI_BAD_INPUT;
    if (!rate && !sender->per_second)
        sender->rate_bps = DEFAULT_RATE_BPS;
    if (rate && strcasecmp(rate, "max") != 0 && !ncm_parse_rate(rate, &sender->rate_bps, &error))
        return cli_fail(CLI_BAD_INPUT, "--rate: %s", error.text);
    sender->min_size = sender->max_size = DEFAULT_SIZE;
    if (size && !parse_sizes(sender, size, least, &error))
        return cli_fail(CLI_BAD_INPUT, "--size: %s", error.text);
    return CLI_DONE;
}

static size_t draw_size(struct sender *sender)
{
    return sender->min_size +
           ncm_rng_below(&sender->sizes, (uint32_t)(sender->max_size - sender->min_size + 1));
}

/* When the datagram that follows this many is due, from the start. */
static uint64_t due_us(const struct sender *sender, uint64_t datagrams, uint64_t bytes)
{
    if (sender->per_second)
        return (uint64_t)((double)datagrams * NCM_SECOND / (double)sender->per_second);
    if (sender->rate_bps)
        return (uint64_t)((double)bytes * 8 * NCM_SECOND / (double)sender->rate_bps);
    return 0;
}

/*
 * Sends the batch, and waits until the socket is at most half full. So a slow interface holds the
 * sender up here, where a signal ends the wait, and the stream's last datagram still finds room.
 */
static void flush(struct sender *sender)
{
    if (sender->flushed_bytes == sender->bytes)
        return;
    outbox_flush(sender->outbox);
    sender->flushed_bytes = sender->bytes;
    if (!cli_interrupted())
        poll(&(struct pollfd){sender->udp.fd, POLLOUT, 0}, 1, -1);
}

/* Waits until the next datagram is due, and returns the time since the start. */
static uint64_t pace(struct sender *sender)
{
    uint64_t next_us =
        sender->start_us + sender->idle_us + due_us(sender, sender->datagrams, sender->bytes);
    uint64_t now_us = clock_now_us();

    if (now_us < next_us || sender->datagrams % BATCH == 0 ||
        sender->bytes - sender->flushed_bytes >= BATCH_BYTES)
        flush(sender);
    if (now_us < next_us && !cli_interrupted()) {
        clock_sleep_until(next_us);
        now_us = clock_now_us();
    }
    return now_us - sender->start_us;
}

static void commit(struct sender *sender, size_t length)
{
    outbox_commit(sender->outbox, length);
    sender->datagrams++;
    sender->bytes += length;
}

static void send_stream(struct sender *sender)
{
    struct cli_stream_header header = {cli_stream_now_ns(), .total = sender->options.count};
    uint64_t duration_us = sender->options.duration_us;

    while (!header.total || sender->datagrams < header.total) {
        uint64_t elapsed_us = pace(sender);
        size_t length = draw_size(sender);
        uint64_t next_us = due_us(sender, sender->datagrams + 1, sender->bytes + length);

        header.number = sender->datagrams;
        if (cli_interrupted() || (duration_us && NCM_MAX(elapsed_us, next_us) >= duration_us))
            header.total = header.number + 1;
        header.sent_ns = cli_stream_now_ns();
        cli_stream_write(outbox_reserve(sender->outbox, &sender->route, length), length, &header);
        commit(sender, length);
    }
}

static bool send_input(struct sender *sender)
{
    const struct cli_stream_options *options = &sender->options;

    while (!cli_interrupted() && (!options->count || sender->datagrams < options->count)) {
        size_t size = draw_size(sender);
        uint64_t elapsed_us, waited_us;
        ssize_t length;

        flush(sender);
        elapsed_us = pace(sender);
        if (cli_interrupted())
            break;
        length = read(STDIN_FILENO, outbox_reserve(sender->outbox, &sender->route, size), size);
        if (length <= 0)
            return length == 0 || errno == EINTR;
        waited_us = clock_now_us() - sender->start_us - elapsed_us;
        if (waited_us > LONGEST_BURST_US)
            sender->idle_us += waited_us - LONGEST_BURST_US;
        commit(sender, (size_t)length);
    }
    return true;
}

static void print_totals(const struct sender *sender, uint64_t failed)
{
    uint64_t elapsed_us = clock_now_us() - sender->start_us;
    /* The last datagram has its share of time too. */
    double seconds =
        (double)NCM_MAX(elapsed_us + 1, due_us(sender, sender->datagrams, sender->bytes)) /
        NCM_SECOND;
    double rate_bps = (double)sender->bytes * 8 / seconds;
    char rate[NCM_RATE_TEXT_SIZE];

    if (sender->options.json)
        cli_print_json(json_pack("{sI sI sI sf sI}", "datagrams", (json_int_t)sender->datagrams,
                                 "bytes", (json_int_t)sender->bytes, "failed", (json_int_t)failed,
                                 "seconds", seconds, "rate_bps", (json_int_t)rate_bps));
    else
        printf("Sent %" PRIu64 " datagrams, %" PRIu64 " bytes, in %.2f s: %s.\n", sender->datagrams,
               sender->bytes, seconds, ncm_rate_text(rate, rate_bps));
}

static void warn(void *context, enum ncm_log_level level, const char *line)
{
    (void)context;
    if (level <= NCM_LOG_WARNING)
        cli_fail(CLI_FAILED, "%s", line);
}

static enum cli_exit run(const struct cli_call *call)
{
    struct sender sender = {0};
    enum cli_exit status = parse(&sender, call);
    struct ncm_endpoints list;
    struct ncm_error error;
    uint64_t failed;

    if (status != CLI_DONE)
        return status;
    if (!cli_output_usable())
        return CLI_FAILED;
    if (!endpoint_lookup(&sender.options.address, &list, &error) ||
        !udp_open_sender(&sender.udp, &error))
        return cli_fail(CLI_FAILED, "%s", error.text);
    /* A full buffer should slow this sender, not cost it datagrams. */
    fcntl(sender.udp.fd, F_SETFL, 0);
    udp_offload(&sender.udp, sender.options.offload);
    sender.route.remote = endpoint_in_zone(&list.at[0], sender.options.interface);
    udp_steer(&sender.udp, &(struct udp_way){.remote = sender.route.remote,
                                             .interface = sender.options.interface,
                                             .ttl = (unsigned)sender.ttl});
    sender.outbox = outbox_create(&sender.udp, &(struct ncm_logger){.write = warn});
    cli_catch_interrupts();
    sender.start_us = clock_now_us();
    if (sender.options.duration_us)
        cli_interrupt_after(sender.options.duration_us);
    if (!cli_option(call, "stdin"))
        send_stream(&sender);
    else if (!send_input(&sender))
        status = cli_fail(CLI_FAILED, "cannot read standard input: %s; give it a file or a pipe",
                          strerror(errno));
    outbox_flush(sender.outbox);
    failed = outbox_dropped_in_all(sender.outbox);
    print_totals(&sender, failed);
    if (failed)
        status = cli_fail(CLI_FAILED, "the kernel refused %" PRIu64 " of the datagrams", failed);
    free(sender.outbox);
    close(sender.udp.fd);
    return status;
}

const struct cli_command cli_send = {
    .name = "send",
    .operand = "ADDRESS",
    .summary = "Send a paced test stream, or standard input, as UDP datagrams",
    .details = "ADDRESS is host:port, usually where a source listens. \"ncmix recv\" checks the\n"
               "stream. With neither --count nor --duration it runs until interrupted.",
    .options =
        {
            {"rate", 'r', "RATE", "payload rate, such as 10mbit, or max (default 1mbit)"},
            {"pps", 0, "N", "datagrams a second, in place of --rate"},
            {"size", 's', "BYTES[-BYTES]", "size, or a range to draw from (default 1200)"},
            {"count", 'n', "N", "stop after this many datagrams"},
            {"duration", 't', "SECONDS", "stop after this long"},
            {"seed", 0, "N", "seed of the sizes (default 0)"},
            {"stdin", 0, NULL, "send standard input, in pieces of at most --size"},
            {"interface", 0, "NAME", "send by this interface"},
            {"ttl", 0, "N", "the TTL or hop limit (default 1 to a group)"},
            {"no-offload", 0, NULL, "do not use UDP GSO"},
            {"json", 0, NULL, "print the totals as JSON"},
        },
    .exclusive = {"rate", "pps"},
    .run = run,
};
