/* `ncmix import`: reads the options and the file, and says what the conversion left out. */
#include "cli/import/import.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/common/command.h"
#include "config/file.h"

static bool read_options(const struct cli_call *call, struct cli_import_options *options)
{
    static const char *const costs[] = {"hops", "distance"};
    const char *flows = cli_option(call, "flows");
    uint64_t capacity = 1;
    unsigned index = 0;

    if (!cli_keyword(call, "cost", costs, NCM_COUNT(costs), &index) ||
        !cli_integer(call, "capacity", 1, NCM_MAX_LANES, &capacity))
        return false;
    *options = (struct cli_import_options){index == 1, (unsigned)capacity, flows ? flows : ""};
    return true;
}

static void print_notes(const struct cli_import_notes *notes)
{
    if (notes->parallel)
        cli_fail(CLI_DONE, "parallel edges added to their link's capacity: %u", notes->parallel);
    if (notes->clipped)
        cli_fail(CLI_DONE, "links whose capacity was cut to %d: %u", NCM_MAX_LANES, notes->clipped);
    if (notes->loops)
        cli_fail(CLI_DONE, "edges left out for joining a node to itself: %u", notes->loops);
    if (notes->guessed)
        cli_fail(CLI_DONE, "links given the median length for lack of coordinates: %u",
                 notes->guessed);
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
                             const struct cli_import_options *options)
{
    const char *output = cli_option(call, "output");
    enum cli_exit status = CLI_DONE;
    struct cli_import_notes notes;
    struct ncm_error error;
    char *text = cli_graph_to_network(graph, options, &notes, &error);

    if (!text)
        return cli_fail(CLI_BAD_INPUT, "%s: %s", call->operand, error.text);
    print_notes(&notes);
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
    struct ncm_error error;
    struct cli_graph graph;
    struct ncm_file file;
    enum cli_exit status;

    if (!read_options(call, &options))
        return CLI_BAD_INPUT;
    if (!ncm_file_read(&file, call->operand, NCM_GRAPHML_FILE, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    if (cli_graphml_parse(&graph, file.bytes, file.length, call->operand, &error))
        status = convert(call, &graph, &options);
    else
        status = cli_fail(CLI_BAD_INPUT, "%s", error.text);
    cli_graph_free(&graph);
    free(file.bytes);
    return status;
}

const struct cli_command cli_import = {
    .name = "import",
    .operand = "FILE.graphml",
    .summary = "Make a network file from GraphML, such as the Topology Zoo's",
    .details =
        "Node names come from labels: \"New York\" becomes New_York. Add flows to the result\n"
        "by hand, or list them all in one --flows:\n"
        "\n"
        "  --flows 'a=New_York:Denver,Seattle b=Houston:Denver'",
    .options = {{"output", 'o', "FILE", "write a new file, not standard output"},
                {"cost", 0, "KIND", "hops (the default), or distance in kilometres"},
                {"capacity", 0, "N", "lanes of each edge; a lane carries one unit of a flow (1)"},
                {"flows", 0, "LIST", "FLOW=SOURCE:TERMINAL,... for each flow"}},
    .run = run,
};
