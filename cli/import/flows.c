/* The [flow] and [terminal] sections: from --flows, or from the demands in the file. */
#include "cli/import/writer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "config/text.h"
#include "config/value.h"

struct demand {
    const char *terminal, *flow;
};

/* Writes the flow that "FLOW=SOURCE:TERMINAL,TERMINAL" gives, and notes its demands. */
static bool write_flow(const struct cli_writer *writer, char *text, struct demand **demands,
                       unsigned *count)
{
    const char *equals = strchr(text, '='), *flow, *source, *terminal;
    char name[NCM_NAME_SIZE];

    if (!equals || !strchr(equals, ':'))
        return ncm_fail(writer->error, "--flows: \"%.64s\" is not FLOW=SOURCE:TERMINAL,TERMINAL",
                        text);
    flow = strsep(&text, "=");
    source = strsep(&text, ":");
    if (!ncm_parse_name(flow, name, writer->error) || !ncm_parse_name(source, name, writer->error))
        return false;
    fprintf(writer->out, "\n[flow %s]\nsource = %s\n", flow, source);
    while ((terminal = strsep(&text, ","))) {
        if (!ncm_parse_name(terminal, name, writer->error))
            return false;
        *NCM_APPEND(*demands, *count) = (struct demand){terminal, flow};
    }
    return true;
}

static void write_terminals(FILE *out, struct demand *demands, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        if (!demands[i].flow)
            continue;
        fprintf(out, "\n[terminal %s]\ndemands = %s", demands[i].terminal, demands[i].flow);
        for (unsigned j = i + 1; j < count; j++)
            if (strcmp(demands[j].terminal, demands[i].terminal) == 0) {
                fprintf(out, ", %s", demands[j].flow);
                demands[j].flow = NULL;
            }
        fputc('\n', out);
    }
}

static bool write_given_flows(const struct cli_writer *writer, unsigned *count)
{
    char *copy = ncm_text_join(writer->options->flows, ""), *rest = copy, *item;
    struct demand *demands = NULL;
    bool done = true;

    while (done && (item = strsep(&rest, " \t\n")))
        done = !item[0] || write_flow(writer, item, &demands, count);
    write_terminals(writer->out, demands, *count);
    free(demands);
    free(copy);
    return done;
}

/* A demand of the file. */
struct candidate {
    const struct cli_graph_demand *demand;
    double units;
};

static int compare_places(const void *first, const void *second)
{
    return NCM_COMPARE(((const struct candidate *)first)->demand,
                       ((const struct candidate *)second)->demand);
}

static int compare_sizes(const void *first, const void *second)
{
    int order = NCM_COMPARE(((const struct candidate *)second)->demand->value,
                            ((const struct candidate *)first)->demand->value);

    return order ? order : compare_places(first, second);
}

/* Keeps the largest that are wanted and fit, in the file's order. Returns how many. */
static unsigned choose(const struct cli_writer *writer, struct candidate *all)
{
    const struct cli_import_options *options = writer->options;
    unsigned *counts = writer->notes->counts, kept = 0;
    double room = NCM_MAX_FLOWS;

    for (unsigned i = 0; i < writer->graph->n_demands; i++) {
        const struct cli_graph_demand *demand = &writer->graph->demands[i];
        double bps = ceil(demand->value * writer->unit_bps - 0.5);

        all[i] = (struct candidate){
            demand, options->rate_bps ? fmax(ceil(bps / (double)options->rate_bps), 1) : 1};
    }
    qsort(all, writer->graph->n_demands, sizeof *all, compare_sizes);
    for (unsigned i = 0; i < writer->graph->n_demands; i++) {
        const struct cli_graph_demand *demand = all[i].demand;

        if (demand->value <= 0 || demand->ends.nodes[0] == demand->ends.nodes[1]) {
            counts[CLI_NOTE_EMPTY_DEMANDS]++;
        } else if (kept == options->most_demands) {
            counts[CLI_NOTE_DEMANDS_UNWANTED]++;
        } else if (all[i].units > room) {
            counts[CLI_NOTE_DEMANDS_OVER_LIMIT]++;
        } else {
            room -= all[i].units;
            all[kept++] = all[i];
        }
    }
    qsort(all, kept, sizeof *all, compare_places);
    return kept;
}

static unsigned write_demands(const struct cli_writer *writer)
{
    struct candidate *chosen = ncm_alloc(writer->graph->n_demands, sizeof *chosen);
    unsigned count = choose(writer, chosen);
    struct cli_name *names = ncm_alloc(count, sizeof *names);
    struct demand *demands = ncm_alloc(count, sizeof *demands);

    for (unsigned i = 0; i < count; i++) {
        names[i] = cli_name_from(chosen[i].demand->id);
        if (!names[i].text[0])
            names[i] = cli_name_from("demand");
    }
    cli_names_make_distinct(names, count);
    for (unsigned i = 0; i < count; i++) {
        const unsigned *ends = chosen[i].demand->ends.nodes;

        fprintf(writer->out, "\n[flow %s] ; a demand of %.12g\nsource = %s\n", names[i].text,
                chosen[i].demand->value, writer->names[ends[0]].text);
        if (chosen[i].units > 1)
            fprintf(writer->out, "units = %.0f\n", chosen[i].units);
        demands[i] = (struct demand){writer->names[ends[1]].text, names[i].text};
    }
    write_terminals(writer->out, demands, count);
    writer->notes->counts[CLI_NOTE_ONE_UNIT] = writer->options->rate_bps ? 0 : count;
    free(chosen);
    free(names);
    free(demands);
    return count;
}

bool cli_write_flows(const struct cli_writer *writer)
{
    unsigned count = 0;

    if (!write_given_flows(writer, &count))
        return false;
    if (count)
        writer->notes->counts[CLI_NOTE_DEMANDS_UNWANTED] = writer->graph->n_demands;
    else if (!write_demands(writer))
        fprintf(writer->out,
                "\n; Add flows and terminals, such as:\n;\n; [flow a]\n; source = %s\n;\n"
                "; [terminal %s]\n; demands = a\n",
                writer->names[0].text, writer->names[writer->graph->n_nodes - 1].text);
    return true;
}
