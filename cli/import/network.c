/* A graph as a network file: its head and its nodes, and the check that it loads. */
#include "cli/import/writer.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "config/text.h"
#include "config/value.h"

/* As Mbit/s, a number this large would be past every link's speed. */
#define LEAST_IN_BPS 1e6

static struct cli_name *name_nodes(const struct cli_graph *graph, struct cli_notes *notes)
{
    struct cli_name *names = ncm_alloc(graph->n_nodes, sizeof *names);

    for (unsigned i = 0; i < graph->n_nodes; i++) {
        if (graph->nodes[i].label)
            names[i] = cli_name_from(graph->nodes[i].label);
        if (!names[i].text[0])
            snprintf(names[i].text, NCM_NAME_SIZE, "%s%.30s",
                     isalpha((uint8_t)graph->nodes[i].id[0]) ? "" : "n",
                     cli_name_from(graph->nodes[i].id).text);
    }
    notes->counts[CLI_NOTE_RENAMED] = cli_names_make_distinct(names, graph->n_nodes);
    return names;
}

/* What a speed or a demand with no unit is in. A guess is noted if anything will rest on it. */
static double choose_unit(const struct cli_graph *graph, const struct cli_import_options *options,
                          struct cli_notes *notes)
{
    bool matters = options->rate_bps && graph->n_demands;
    double largest = 0;

    if (options->unit_bps > 0 || !isnan(graph->unit_bps))
        return options->unit_bps > 0 ? options->unit_bps : graph->unit_bps;
    for (unsigned i = 0; i < graph->n_edges; i++)
        if (cli_graph_speed_is_bare(&graph->edges[i]) && isnan(graph->edges[i].speed_unit_bps)) {
            largest = fmax(largest, graph->edges[i].speed);
            matters |= options->bandwidth;
        }
    if (matters)
        cli_notes_remark(notes,
                         "the file gives no unit, so its numbers were taken for %s; if they "
                         "are not, give --unit",
                         largest > LEAST_IN_BPS ? "bit/s" : "Mbit/s");
    return largest > LEAST_IN_BPS ? 1 : 1e6;
}

static void write_pair(FILE *out, const char *first, double one, const char *second, double other)
{
    char texts[2][NCM_NUMBER_TEXT_SIZE];

    if (!isnan(one))
        fprintf(out, "%s = %s\n%s = %s\n", first, ncm_format_decimal(texts[0], one), second,
                ncm_format_decimal(texts[1], other));
}

static void write_node(FILE *out, const struct cli_graph_node *node, const char *name)
{
    bool renamed = node->label && strcmp(node->label, name) != 0;

    fprintf(out, "\n[node %s]%s%s\n", name, renamed ? " ; " : "", renamed ? node->label : "");
    write_pair(out, "latitude", node->latitude, "longitude", node->longitude);
    write_pair(out, "x", node->x, "y", node->y);
}

static bool write_network(const struct cli_writer *writer)
{
    static const char *const costs[CLI_COSTS] = {"hops", "kilometres", "the file's weights"};
    const struct cli_graph *graph = writer->graph;
    char rate[NCM_NUMBER_TEXT_SIZE];

    fprintf(writer->out, "; %s, imported from %s. Costs are %s.\n",
            graph->title ? graph->title : "A network", graph->format, costs[writer->options->cost]);
    if (writer->options->rate_bps)
        fprintf(writer->out, "\n[network]\nrate = %s\n",
                ncm_format_rate(rate, writer->options->rate_bps));
    if (!cli_write_flows(writer))
        return false;
    for (unsigned i = 0; i < graph->n_nodes; i++)
        write_node(writer->out, &graph->nodes[i], writer->names[i].text);
    return cli_write_links(writer);
}

/* The reader of network files knows the limits, and which names exist. */
static bool loads(const char *text, size_t length, struct ncm_error *error)
{
    struct ncm_network network;
    struct ncm_error why;

    if (!ncm_network_parse(&network, text, length, "-", &why))
        return ncm_fail(error, "%s", strchr(why.text, ' ') + 1);
    ncm_network_free(&network);
    return true;
}

char *cli_graph_to_network(const struct cli_graph *graph, const struct cli_import_options *options,
                           struct cli_notes *notes, struct ncm_error *error)
{
    char *text = NULL;
    size_t length;
    struct cli_name *names = name_nodes(graph, notes);
    struct cli_writer writer = {
        .out = ncm_text_open(&text, &length),
        .graph = graph,
        .options = options,
        .names = names,
        .unit_bps = choose_unit(graph, options, notes),
        .notes = notes,
        .error = error,
    };
    bool done = write_network(&writer);

    fclose(writer.out);
    free(names);
    if (done && loads(text, length, error))
        return text;
    free(text);
    return NULL;
}
