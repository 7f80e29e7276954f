/* `ncmix import`: reads the options and the file, and says what the conversion left out. */
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/common/command.h"
#include "cli/import/formats.h"
#include "cli/import/writer.h"
#include "config/file.h"
#include "config/value.h"

static bool read_options(const struct cli_call *call, struct cli_import_options *options)
{
    static const char *const costs[CLI_COSTS] = {"hops", "distance", "weight"};
    static const char *const units[] = {"bit", "kbit", "mbit", "gbit"};
    const char *flows = cli_option(call, "flows"), *rate = cli_option(call, "rate");
    uint64_t capacity = 0, most_demands = UINT_MAX;
    struct ncm_error why;
    unsigned unit = 0;

    *options = (struct cli_import_options){.flows = flows ? flows : "",
                                           .bandwidth = cli_option(call, "bandwidth"),
                                           .merge = cli_option(call, "merge"),
                                           .duplex = cli_option(call, "duplex")};
    if (!cli_keyword(call, "cost", costs, CLI_COSTS, &options->cost) ||
        !cli_keyword(call, "unit", units, NCM_COUNT(units), &unit) ||
        !cli_integer(call, "capacity", 1, NCM_MAX_LANES, &capacity) ||
        !cli_integer(call, "demands", 0, NCM_MAX_FLOWS, &most_demands))
        return false;
    options->capacity = (unsigned)capacity;
    options->most_demands = (unsigned)most_demands;
    options->unit_bps = cli_option(call, "unit") ? pow(1000, unit) : 0;
    return !rate || ncm_parse_rate(rate, &options->rate_bps, &why) ||
           cli_bad_value(call, "rate", &why);
}

/* Never over a file: somebody may have added flows to it. */
static enum cli_exit save(const char *path, const char *text)
{
    FILE *out = fopen(path, "wx");
    bool written;

    if (!out && errno == EEXIST)
        return cli_fail(CLI_FAILED, "%s: exists already; remove it, or choose another name", path);
    if (!out)
        return cli_cannot_write(path);
    written = fputs(text, out) >= 0;
    if (fclose(out) == 0 && written)
        return CLI_DONE;
    cli_cannot_write(path);
    unlink(path);
    return CLI_FAILED;
}

static enum cli_exit convert(const struct cli_call *call, const struct cli_graph *graph,
                             const struct cli_import_options *options, struct cli_notes *notes)
{
    const char *output = cli_option(call, "output");
    enum cli_exit status = CLI_DONE;
    struct ncm_error error;
    char *text = cli_graph_to_network(graph, options, notes, &error);

    if (!text)
        return cli_fail(CLI_BAD_INPUT, "%s: %s", call->operand, error.text);
    cli_notes_write(stderr, "ncmix: ", notes);
    if (output)
        status = save(output, text);
    else
        fputs(text, stdout);
    free(text);
    return status;
}

static enum cli_exit run(const struct cli_call *call)
{
    struct cli_import_options options;
    struct cli_notes notes = {0};
    struct ncm_error error;
    struct cli_source source = {call->operand, &notes, &error};
    struct cli_graph graph;
    struct ncm_file file;
    enum cli_exit status;

    if (!read_options(call, &options))
        return CLI_BAD_INPUT;
    if (!ncm_file_read(&file, call->operand, NCM_TOPOLOGY_FILE, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    if (cli_read_topology(&graph, &source, file.bytes, file.length, cli_option(call, "encoding")))
        status = convert(call, &graph, &options, &notes);
    else
        status = cli_fail(CLI_BAD_INPUT, "%s", error.text);
    cli_graph_free(&graph);
    free(file.bytes);
    return status;
}

const struct cli_command cli_import = {
    .name = "import",
    .operand = "FILE",
    .summary = "Make a network file from a topology in GraphML, GML or SNDlib's formats",
    .details =
        "The format is told by the content. What was left out or assumed goes to standard\n"
        "error. Node names come from labels: \"New York\" becomes New_York. SNDlib's demands\n"
        "become flows. Add others to the result by hand, or list them all in one --flows:\n"
        "\n"
        "  --flows 'a=New_York:Denver,Seattle b=Houston:Denver'",
    .options = {{"output", 'o', "FILE", "write a new file, not standard output"},
                {"cost", 0, "KIND", "hops (the default), distance in kilometres, or weight"},
                {"capacity", 0, "N", "lanes of each edge; a lane carries one unit of a flow (1)"},
                {"bandwidth", 0, NULL, "keep each link's speed; with --rate, it gives the lanes"},
                {"rate", 0, "RATE", "payload rate of one unit, such as 10mbit; sizes the demands"},
                {"unit", 0, "UNIT", "bit, kbit, mbit or gbit: of speeds and demands with none"},
                {"flows", 0, "LIST", "FLOW=SOURCE:TERMINAL,... for each flow"},
                {"demands", 0, "N", "keep only the N largest of the file's demands"},
                {"merge", 0, NULL, "make parallel edges one link, with their lanes added up"},
                {"duplex", 0, NULL, "make one-way edges go both ways"},
                {"encoding", 0, "NAME", "the file's, if it declares none or a wrong one"}},
    .exclusive = {"flows", "demands"},
    .run = run,
};
