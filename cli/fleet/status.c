#include <unistd.h>

#include "cli/common/interrupt.h"
#include "cli/common/plan_output.h"
#include "cli/table.h"
#include "io/clock.h"
#include "survey.h"

#define WATCH_INTERVAL_US NCM_SECOND

/* Each writes the rows of one daemon that has answered. */
typedef void write_rows(FILE *rows, const char *name, const json_t *status);

static void node_rows(FILE *rows, const char *name, const json_t *status)
{
    const json_t *search = json_object_get(status, "search");
    const json_t *plan = json_object_get(status, "plan");
    const json_t *settings = json_object_get(status, "settings");

    fprintf(rows, "%s\t%lld s\t%s%s\t%s, %s\t%s\t%lld\t%lld\t", name,
            field_count(status, "uptime_ms") / 1000, field_text(search, "state"),
            field_flag(status, "leaving") ? ", leaving" : "", field_text(settings, "algorithm"),
            field_text(settings, "scheme"), field_text(search, "root"),
            field_count(search, "nodes"), field_count(search, "iterations"));
    if (json_is_object(plan))
        fprintf(rows, "%08x\t%.10g\t", (unsigned)field_count(plan, "number"),
                field_number(plan, "cost"));
    else
        fputs("none\t-\t", rows);
    fprintf(rows, "%lld\t%lld\n", field_count(status, "mixed_packets"),
            field_count(status, "plain_packets"));
}

static void neighbor_rows(FILE *rows, const char *name, const json_t *status)
{
    char sent[CLI_RATE_TEXT_SIZE], received[CLI_RATE_TEXT_SIZE];

    foreach(neighbor, json_object_get(status, "neighbors"))
    {
        fprintf(rows, "%s\t%s\t%s\t%s\t%s\t", name, field_text(neighbor, "name"),
                field_text(neighbor, field_text(neighbor, "endpoint")[0] ? "endpoint" : "address"),
                field_text(neighbor, "direction"), field_text(neighbor, "state"));
        if (field_is(neighbor, "state", "up"))
            fprintf(rows, "%.2f ms\t%.1f%%\t%s\t%s\t%lld\n", field_number(neighbor, "rtt_us") / 1e3,
                    field_number(neighbor, "loss") * 100,
                    cli_rate_text(sent, field_number(neighbor, "tx_bps")),
                    cli_rate_text(received, field_number(neighbor, "rx_bps")),
                    field_count(neighbor, "recovered_packets"));
        else
            fprintf(rows, "%s\n", field_text(neighbor, "detail"));
    }
}

static void flow_row(FILE *rows, const char *name, const json_t *end, bool source)
{
    char rate[CLI_RATE_TEXT_SIZE];

    fprintf(rows, "%s\t%s\t%s\t%s\t%s\t%lld\t%lld\t%lld\n", name, field_text(end, "flow"),
            source ? "source" : "sink", field_text(end, source ? "listen" : "deliver"),
            cli_rate_text(rate, field_number(end, "rate_bps")), field_count(end, "datagrams"),
            field_count(end, "bytes"),
            field_count(end, source ? "dropped" : "lost") + field_count(end, "kernel_drops"));
}

static void flow_rows(FILE *rows, const char *name, const json_t *status)
{
    foreach(source, json_object_get(status, "sources")) flow_row(rows, name, source, true);
    foreach(sink, json_object_get(status, "sinks")) flow_row(rows, name, sink, false);
}

static void port_rows(FILE *rows, const char *name, const json_t *status)
{
    const json_t *port = json_object_get(status, "port");

    fprintf(rows, "%s\t%s\t%lld KiB\t%lld\t%s\t%s\n", name, field_text(port, "listen"),
            field_count(port, "receive_buffer_bytes") / 1024, field_count(port, "kernel_drops"),
            field_flag(port, "gso") ? "on" : "off", field_flag(port, "gro") ? "on" : "off");
    foreach(source, json_object_get(status, "sources")) fprintf(
        rows, "%s\t%s\t%lld KiB\t%lld\n", name, field_text(source, "listen"),
        field_count(source, "receive_buffer_bytes") / 1024, field_count(source, "kernel_drops"));
}

static void drop_rows(FILE *rows, const char *name, const json_t *status)
{
    json_t *drops = json_object_get(status, "drops");

    for (const char *reason = field_first(drops); reason; reason = field_next(drops, reason))
        if (field_count(drops, reason))
            fprintf(rows, "%s\t%s\t%lld\n", name, reason, field_count(drops, reason));
}

static void print_table(const struct cli_fleet *fleet, const char *headings, write_rows *write)
{
    struct cli_table table;

    cli_table_open(&table, headings);
    for (unsigned i = 0; i < fleet->count; i++)
        if (fleet->members[i].reply)
            write(table.rows, field_text(fleet->members[i].reply, "name"), fleet->members[i].reply);
    cli_table_print(&table, stdout);
}

static void print_text(const struct cli_survey *survey, const struct cli_fleet *fleet)
{
    struct ncm_plan plan = {0};

    if (fleet->folder)
        printf("%u of %u daemons answer. ", survey->answered, fleet->count);
    puts(survey->served                      ? "Every demand is served."
         : json_array_size(survey->unserved) ? "Not every demand is served."
                                             : "No demand is known.");
    cli_survey_explain(stdout, survey, fleet);
    print_table(fleet,
                "NODE\tUPTIME\tSEARCH\tSETTINGS\tROOT\tNODES\tITERATIONS\tPLAN\tCOST\tMIXED\tPLAIN",
                node_rows);
    print_table(fleet, "NODE\tNEIGHBOUR\tADDRESS\tWAY\tLINK\tRTT\tLOSS\tSENT\tRECEIVED\tRECOVERED",
                neighbor_rows);
    cli_survey_plan(&plan, fleet);
    if (plan.n_edges) {
        puts(fleet->folder ? "" : "\nThis node's share of the plan:");
        cli_plan_table(stdout, &plan);
    }
    ncm_plan_free(&plan);
    print_table(fleet, "NODE\tFLOW\tROLE\tADDRESS\tRATE\tDATAGRAMS\tBYTES\tLOST", flow_rows);
    print_table(fleet, "NODE\tSOCKET\tBUFFER\tKERNEL DROPS\tGSO\tGRO", port_rows);
    print_table(fleet, "NODE\tDROPPED AS\tCOUNT", drop_rows);
}

static json_t *member_json(const struct cli_member *member)
{
    if (member->reply)
        return json_incref(member->reply);
    return json_pack("{ss so}", "name", member->name, "error", field_of_text(member->error.text));
}

static json_t *fleet_json(const struct cli_fleet *fleet)
{
    json_t *nodes;

    if (!fleet->folder)
        return member_json(&fleet->members[0]);
    nodes = json_array();
    for (unsigned i = 0; i < fleet->count; i++)
        json_array_append_new(nodes, member_json(&fleet->members[i]));
    return json_pack("{so}", "nodes", nodes);
}

static void watch(struct cli_survey *survey, struct cli_fleet *fleet)
{
    cli_catch_interrupts();
    while (!cli_interrupted() && !ferror(stdout)) {
        uint64_t next_us = clock_now_us() + WATCH_INTERVAL_US;

        cli_survey_take(survey, fleet);
        fputs(isatty(STDOUT_FILENO) ? "\033[H\033[2J" : "\n", stdout);
        print_text(survey, fleet);
        fflush(stdout);
        if (!cli_interrupted())
            clock_sleep_until(next_us);
    }
}

static enum cli_exit show(struct cli_survey *survey, struct cli_fleet *fleet, bool json)
{
    cli_survey_take(survey, fleet);
    if (json)
        cli_print_json(fleet_json(fleet));
    else if (survey->answered)
        print_text(survey, fleet);
    for (unsigned i = 0; i < fleet->count; i++)
        if (!fleet->members[i].reply && (json || !survey->answered))
            cli_fail(CLI_FAILED, "%s: %s", fleet->members[i].name, fleet->members[i].error.text);
    return survey->complete ? CLI_DONE : CLI_FAILED;
}

static enum cli_exit run(const struct cli_call *call)
{
    enum cli_exit status = CLI_DONE;
    struct cli_survey survey = {0};
    struct ncm_error error;
    struct cli_fleet fleet;

    if (cli_option(call, "json") && cli_option(call, "watch"))
        return cli_fail(CLI_BAD_INPUT, "give --json or --watch, not both");
    if (!cli_fleet_open(&fleet, call->operand, true, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    if (cli_option(call, "watch"))
        watch(&survey, &fleet);
    else
        status = show(&survey, &fleet, cli_option(call, "json"));
    cli_survey_free(&survey);
    cli_fleet_free(&fleet);
    return status;
}

const struct cli_command cli_status = {
    .name = "status",
    .operand = "PATH",
    .summary = "Show neighbours, the search, beta and x, rates and drops",
    .details = "PATH is a node file, a folder of them, or a control socket. Exits 1 if a daemon\n"
               "does not answer.",
    .options =
        {
            {"json", 0, NULL, "print JSON, with every counter"},
            {"watch", 'w', NULL, "show it again every second, until interrupted"},
        },
    .run = run,
};
