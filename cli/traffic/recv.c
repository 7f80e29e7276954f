/* `ncmix recv`: counts what arrives of test streams, or copies any datagrams to standard output. */
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/common/interrupt.h"
#include "cli/common/output.h"
#include "cli/common/plan_output.h"
#include "cli/traffic/stream.h"
#include "cli/traffic/tally.h"
#include "io/clock.h"
#include "io/group.h"
#include "io/inbox.h"
#include "status/columns.h"
#include "status/json_value.h"

/* How long to wait for the rest of a stream that has told its length. */
#define DEFAULT_IDLE_US (2 * NCM_SECOND)
#define POLL_MS 20
/* How long after --duration a slow reader of standard output may take what has arrived. */
#define READER_GRACE_US (250 * NCM_MS)

struct receiver {
    struct cli_stream_options options;
    uint64_t idle_us, interval_us;
    bool to_stdout;

    struct udp udp;
    struct inbox *inbox;
    struct cli_tally *tally;
    uint64_t start_us, first_us, last_us;
    uint64_t longest_gap_us; /* between two arrivals */
    uint64_t first_bytes;    /* of the first batch, which took none of the time measured */
    uint64_t printed_us;
    struct cli_counts printed;
};

/* False if nothing was waiting. */
static bool receive_batch(struct receiver *receiver)
{
    uint64_t taken = cli_tally_counts(receiver->tally, false).datagrams, before = taken, now_ns;
    struct inbox_datagram datagram;

    inbox_read(receiver->inbox, &receiver->udp);
    now_ns = cli_stream_now_ns();
    for (; (!receiver->options.count || taken < receiver->options.count) &&
           inbox_next(receiver->inbox, &datagram);
         taken++) {
        cli_tally_add(receiver->tally, datagram.bytes, datagram.length, now_ns);
        if (receiver->to_stdout)
            fwrite(datagram.bytes, 1, datagram.length, stdout);
    }
    if (taken == before)
        return false;
    fflush(stdout);

    uint64_t previous_us = receiver->last_us;

    receiver->last_us = clock_now_us();
    if (receiver->first_us) {
        receiver->longest_gap_us =
            NCM_MAX(receiver->longest_gap_us, receiver->last_us - previous_us);
    } else {
        receiver->first_us = receiver->last_us;
        receiver->first_bytes = cli_tally_counts(receiver->tally, false).bytes;
    }
    return true;
}

static bool has_gone_quiet(const struct receiver *receiver, uint64_t now_us)
{
    bool bounded = !receiver->to_stdout && cli_tally_bounded(receiver->tally);
    uint64_t idle_us = receiver->idle_us ? receiver->idle_us : bounded ? DEFAULT_IDLE_US : 0;

    return idle_us && receiver->first_us && now_us - receiver->last_us >= idle_us;
}

static bool has_everything(const struct receiver *receiver)
{
    struct cli_counts counts = cli_tally_counts(receiver->tally, true);

    if (receiver->options.count)
        return counts.datagrams == receiver->options.count;
    return !receiver->to_stdout && !receiver->idle_us && cli_tally_bounded(receiver->tally) &&
           counts.unique == counts.expected;
}

static void print_interval(struct receiver *receiver, uint64_t now_us)
{
    struct cli_counts now = cli_tally_counts(receiver->tally, false), *then = &receiver->printed;
    double seconds = ncm_seconds(now_us - receiver->printed_us);
    char rate[NCM_RATE_TEXT_SIZE];

    printf("%7.1f s  %13s  %8" PRIu64 " datagrams; so far %" PRIu64 " lost, median delay %.3f ms\n",
           ncm_seconds(now_us - receiver->start_us),
           ncm_rate_text(rate, (double)(now.bytes - then->bytes) * 8 / seconds),
           now.datagrams - then->datagrams, now.expected - now.unique,
           (double)cli_tally_delay_ns(receiver->tally, 0.5) / 1e6);
    fflush(stdout);
    receiver->printed = now;
    receiver->printed_us = now_us;
}

/* True if it ended for want of datagrams, so that those still to come have been lost. */
static bool receive(struct receiver *receiver)
{
    const struct cli_stream_options *options = &receiver->options;

    receiver->start_us = receiver->printed_us = clock_now_us();
    if (options->duration_us)
        cli_interrupt_after(options->duration_us + READER_GRACE_US);
    while (!cli_interrupted() && !ferror(stdout) && !has_everything(receiver)) {
        bool arrived = poll(&(struct pollfd){receiver->udp.fd, POLLIN, 0}, 1, POLL_MS) > 0 &&
                       receive_batch(receiver);
        uint64_t now_us = clock_now_us();

        if (!arrived && has_gone_quiet(receiver, now_us))
            return true;
        if (options->duration_us && now_us - receiver->start_us >= options->duration_us)
            break;
        if (!options->json && !receiver->to_stdout &&
            now_us - receiver->printed_us >= receiver->interval_us)
            print_interval(receiver, now_us);
    }
    return false;
}

static json_t *summarize(const struct receiver *receiver, const struct cli_counts *counts)
{
    static const struct {
        const char *name;
        double share;
    } points[] = {{"min", 0},    {"p50", 0.5},    {"p90", 0.9},
                  {"p99", 0.99}, {"p999", 0.999}, {"max", 1}};
    double seconds = ncm_seconds(receiver->last_us - receiver->first_us);
    double bits = (double)(counts->bytes - receiver->first_bytes) * 8;
    uint64_t lost = counts->expected - counts->unique;
    json_t *delay = counts->unique ? json_object() : json_null();

    for (size_t i = 0; i < NCM_COUNT(points); i++)
        json_object_set_new(
            delay, points[i].name,
            json_real((double)cli_tally_delay_ns(receiver->tally, points[i].share) / 1e3));
    return json_pack("{sI sI sf sI sI sf sI sI sI sI sI sI so}", "datagrams",
                     (json_int_t)counts->datagrams, "bytes", (json_int_t)counts->bytes, "seconds",
                     seconds, "rate_bps", (json_int_t)(seconds > 0 ? bits / seconds : 0), "lost",
                     (json_int_t)lost, "loss", lost ? (double)lost / (double)counts->expected : 0,
                     "reordered", (json_int_t)counts->reordered, "duplicates",
                     (json_int_t)counts->duplicates, "corrupt", (json_int_t)counts->corrupt,
                     "streams", (json_int_t)counts->streams, "kernel_drops",
                     (json_int_t)udp_status(&receiver->udp).kernel_drops, "longest_gap_us",
                     (json_int_t)receiver->longest_gap_us, "delay_us", delay);
}

static void print_summary(FILE *out, const json_t *summary, bool checked)
{
    const json_t *delay = json_object_get(summary, "delay_us");
    char rate[NCM_RATE_TEXT_SIZE];

    fprintf(out, "Received %lld datagrams, %lld bytes, in %.2f s: %s.\n",
            ncm_json_get_count(summary, "datagrams"), ncm_json_get_count(summary, "bytes"),
            ncm_json_get_number(summary, "seconds"),
            ncm_rate_text(rate, ncm_json_get_number(summary, "rate_bps")));
    if (checked)
        fprintf(out, "Lost %lld (%.3f%%), out of order %lld, duplicates %lld, corrupt %lld.\n",
                ncm_json_get_count(summary, "lost"), ncm_json_get_number(summary, "loss") * 100,
                ncm_json_get_count(summary, "reordered"), ncm_json_get_count(summary, "duplicates"),
                ncm_json_get_count(summary, "corrupt"));
    if (checked && json_is_object(delay))
        fprintf(out, "Delay: min %.3f, median %.3f, p90 %.3f, p99 %.3f, max %.3f ms.\n",
                ncm_json_get_number(delay, "min") / 1e3, ncm_json_get_number(delay, "p50") / 1e3,
                ncm_json_get_number(delay, "p90") / 1e3, ncm_json_get_number(delay, "p99") / 1e3,
                ncm_json_get_number(delay, "max") / 1e3);
    if (ncm_json_get_count(summary, "kernel_drops"))
        fprintf(out, "This receiver fell behind: the kernel dropped %lld packets at its socket.\n",
                ncm_json_get_count(summary, "kernel_drops"));
}

static enum cli_exit conclude(const struct receiver *receiver, bool final)
{
    struct cli_counts counts = cli_tally_counts(receiver->tally, final);
    json_t *summary = summarize(receiver, &counts);

    if (receiver->options.json)
        cli_print_json(json_incref(summary));
    else
        print_summary(receiver->to_stdout ? stderr : stdout, summary, !receiver->to_stdout);
    json_decref(summary);
    if (!counts.datagrams && !ferror(stdout))
        return cli_fail(
            CLI_FAILED,
            "nothing arrived; check that a sink delivers, or a sender sends, to this address");
    if (counts.corrupt && !receiver->to_stdout)
        return cli_fail(CLI_FAILED, "some datagrams were altered, or are not of a test stream; "
                                    "for other traffic, use --stdout");
    return CLI_DONE;
}

static enum cli_exit open_socket(struct receiver *receiver, const struct cli_call *call)
{
    const struct cli_stream_options *options = &receiver->options;
    const char *sender = cli_option(call, "sender");
    struct ncm_endpoints list;
    struct ncm_error error;
    bool opened;

    if (!endpoint_lookup(&options->address, &list, &error))
        return cli_fail(CLI_FAILED, "%s", error.text);
    if (endpoint_is_group(&list.at[0]))
        opened = group_open(
            &receiver->udp,
            &(struct group_join){list.at[0], options->interface, sender ? sender : ""}, -1, &error);
    else if (sender || cli_option(call, "interface"))
        return cli_fail(CLI_BAD_INPUT, "--%s is for a multicast group, which %s is not",
                        sender ? "sender" : "interface", options->address.host);
    else if (options->interface)
        opened = udp_open_in_zone(&receiver->udp, &list.at[0], options->interface, -1, &error);
    else
        opened = udp_open(&receiver->udp, &options->address, &error);
    return opened ? CLI_DONE : cli_fail(CLI_FAILED, "%s", error.text);
}

static enum cli_exit run(const struct cli_call *call)
{
    struct receiver receiver = {.interval_us = NCM_SECOND, .to_stdout = cli_option(call, "stdout")};
    char text[ENDPOINT_TEXT_SIZE];
    enum cli_exit status;

    if (!cli_stream_options(call, &receiver.options) ||
        !cli_seconds(call, "idle", &receiver.idle_us) ||
        !cli_seconds(call, "interval", &receiver.interval_us))
        return CLI_BAD_INPUT;
    if (!cli_output_usable())
        return CLI_FAILED;
    status = open_socket(&receiver, call);
    if (status != CLI_DONE)
        return status;
    cli_catch_interrupts();
    udp_offload(&receiver.udp, receiver.options.offload);
    receiver.inbox = inbox_create();
    receiver.tally = cli_tally_create(cli_stream_now_ns());
    fprintf(stderr, "Listening on %s.\n", endpoint_text(text, &receiver.udp.local));
    status = conclude(&receiver, receive(&receiver));
    free(receiver.tally);
    free(receiver.inbox);
    close(receiver.udp.fd);
    return status;
}

const struct cli_command cli_recv = {
    .name = "recv",
    .operand = "ADDRESS",
    .summary = "Check a test stream for rate, loss, order and delay, or print datagrams",
    .details =
        "ADDRESS is the host:port to listen on, usually where a sink delivers. It stops\n"
        "when the stream ends or it is interrupted. Delay is one way, so between hosts it is\n"
        "as good as their clocks. Exits 1 if nothing arrived or anything was corrupt.",
    .options =
        {
            {"count", 'n', "N", "stop after this many datagrams"},
            {"duration", 't', "SECONDS", "stop after this long"},
            {"idle", 0, "SECONDS", "stop after this much silence, not when a stream ends"},
            {"interval", 'i', "SECONDS", "time between lines of progress (default 1)"},
            {"stdout", 0, NULL, "write datagrams of any kind to standard output"},
            {"interface", 0, "NAME", "join the group on this interface"},
            {"sender", 0, "IP", "take the group from this sender only"},
            {"no-offload", 0, NULL, "do not use UDP GRO"},
            {"json", 0, NULL, "print the totals as JSON, and no progress"},
        },
    .exclusive = {"json", "stdout"},
    .run = run,
};
