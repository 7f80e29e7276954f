/* A graph as a network file: names from labels, a link for each pair of nodes, and costs. */
#include "cli/import/import.h"

#include <ctype.h>
#include <iconv.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/config.h"
#include "config/text.h"
#include "config/value.h"

#define EARTH_RADIUS_KM 6371.0

struct name {
    char text[NCM_NAME_SIZE];
};

/* All the edges between two nodes. */
struct pair {
    unsigned ends[2];  /* the lower first */
    unsigned lanes[2]; /* away from each end */
    double km;         /* NAN: not known */
};

struct writer {
    FILE *out;
    const struct cli_graph *graph;
    const struct cli_import_options *options;
    struct cli_import_notes *notes;
    struct ncm_error *error;
    struct name *names;
    struct pair *pairs;
    unsigned n_pairs;
};

/* Drops accents. What has no ASCII form becomes "?", or is left as it is without a UTF-8 locale. */
static void transliterate(char *to, size_t size, const char *from)
{
    locale_t locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t previous = uselocale(locale);
    iconv_t converter = iconv_open("ASCII//TRANSLIT", "UTF-8");
    size_t left = strlen(from), room = size - 1;
    char *in = (char *)from;

    if ((intptr_t)converter != -1) {
        iconv(converter, &in, &left, &to, &room);
        iconv_close(converter);
    }
    ncm_copy_text(to, room + 1, in);
    uselocale(previous);
    if (locale)
        freelocale(locale);
}

/* Words joined by "_". It may come out empty. */
static struct name name_from(const char *label)
{
    struct name name = {{0}};
    size_t length = 0;
    char ascii[512];

    transliterate(ascii, sizeof ascii, label);
    for (const char *c = ascii; *c && length < NCM_NAME_SIZE - 1; c++)
        if (isalnum((uint8_t)*c))
            name.text[length++] = *c;
        else if (*c != '\'' && length > 0 && isalnum((uint8_t)name.text[length - 1]))
            name.text[length++] = *c == '-' ? '-' : '_';
    if (length > 0 && !isalnum((uint8_t)name.text[length - 1]))
        name.text[length - 1] = '\0';
    return name;
}

static bool is_among(const struct name *names, unsigned count, const char *text)
{
    for (unsigned i = 0; i < count; i++)
        if (strcasecmp(names[i].text, text) == 0)
            return true;
    return false;
}

static void name_nodes(struct writer *writer)
{
    const struct cli_graph *graph = writer->graph;
    struct name *names = writer->names;
    unsigned number = 1;

    for (unsigned i = 0; i < graph->n_nodes; i++) {
        if (graph->nodes[i].label)
            names[i] = name_from(graph->nodes[i].label);
        if (!names[i].text[0])
            snprintf(names[i].text, NCM_NAME_SIZE, "%s%.30s",
                     isalpha((uint8_t)graph->nodes[i].id[0]) ? "" : "n",
                     name_from(graph->nodes[i].id).text);
    }
    /* A repeated name gets the node's place in the file, or the next number that is free. */
    for (unsigned i = 0; i < graph->n_nodes; i++) {
        struct name name;

        if (!is_among(names, i, names[i].text))
            continue;
        number = NCM_MAX(number, i);
        do
            snprintf(name.text, sizeof name.text, "%.25s_%u", names[i].text, number++ % 100000);
        while (is_among(names, graph->n_nodes, name.text));
        names[i] = name;
    }
}

/* Along a great circle, by the haversine formula. */
static double distance_km(const struct cli_graph_node *a, const struct cli_graph_node *b)
{
    double radians = M_PI / 180;
    double north = sin((b->latitude - a->latitude) * radians / 2);
    double east = sin((b->longitude - a->longitude) * radians / 2);
    double h =
        north * north + cos(a->latitude * radians) * cos(b->latitude * radians) * east * east;

    return 2 * EARTH_RADIUS_KM * asin(sqrt(h > 1 ? 1 : h));
}

static int compare_pairs(const void *first, const void *second)
{
    const struct pair *a = first, *b = second;
    unsigned end = a->ends[0] == b->ends[0];

    return NCM_COMPARE(a->ends[end], b->ends[end]);
}

static void pair_edges(struct writer *writer)
{
    const struct cli_graph *graph = writer->graph;
    struct pair *pairs = writer->pairs;
    unsigned count = 0;

    for (unsigned i = 0; i < graph->n_edges; i++) {
        const struct cli_graph_edge *edge = &graph->edges[i];
        unsigned from = edge->from, to = edge->to;

        if (from == to)
            writer->notes->loops++;
        else
            pairs[count++] =
                (struct pair){{NCM_MIN(from, to), NCM_MAX(from, to)},
                              {from < to || !edge->directed, from > to || !edge->directed},
                              distance_km(&graph->nodes[from], &graph->nodes[to])};
    }
    qsort(pairs, count, sizeof *pairs, compare_pairs);
    for (unsigned i = 0; i < count; i++) {
        struct pair *last = writer->n_pairs ? &pairs[writer->n_pairs - 1] : NULL;

        if (!last || compare_pairs(last, &pairs[i]) != 0) {
            pairs[writer->n_pairs++] = pairs[i];
            continue;
        }
        writer->notes->parallel +=
            (last->lanes[0] && pairs[i].lanes[0]) || (last->lanes[1] && pairs[i].lanes[1]);
        last->lanes[0] += pairs[i].lanes[0];
        last->lanes[1] += pairs[i].lanes[1];
    }
}

static int compare_doubles(const void *first, const void *second)
{
    return NCM_COMPARE(*(const double *)first, *(const double *)second);
}

/* Of the lengths that are known; NAN if none is. */
static double median_km(const struct writer *writer)
{
    double *known = ncm_alloc(writer->n_pairs, sizeof *known), median;
    unsigned count = 0;

    for (unsigned i = 0; i < writer->n_pairs; i++)
        if (!isnan(writer->pairs[i].km))
            known[count++] = writer->pairs[i].km;
    qsort(known, count, sizeof *known, compare_doubles);
    median = count > 0 ? known[count / 2] : NAN;
    free(known);
    return median;
}

static void write_link(const struct writer *writer, const struct pair *pair, unsigned from,
                       double usual_km)
{
    uint64_t capacity = (uint64_t)pair->lanes[from] * writer->options->capacity;
    bool guessed = writer->options->by_distance && isnan(pair->km);
    double cost = writer->options->by_distance ? fmax(guessed ? usual_km : pair->km, 1) : 1;

    writer->notes->guessed += guessed;
    writer->notes->clipped += capacity > NCM_MAX_LANES;
    fprintf(writer->out, "\n[link %s %s]\ncost = %.0f%s\n", writer->names[pair->ends[from]].text,
            writer->names[pair->ends[!from]].text, cost,
            guessed ? " ; the median: an end has no coordinates" : "");
    if (capacity > 1)
        fprintf(writer->out, "capacity = %u\n", (unsigned)NCM_MIN(capacity, NCM_MAX_LANES));
    if (pair->lanes[0] == pair->lanes[1])
        fputs("duplex = yes\n", writer->out);
}

static bool write_links(const struct writer *writer)
{
    double usual_km = median_km(writer);

    if (writer->options->by_distance && writer->n_pairs > 0 && isnan(usual_km))
        return ncm_fail(writer->error, "no link has coordinates at both ends; use --cost hops");
    for (unsigned i = 0; i < writer->n_pairs; i++) {
        const struct pair *pair = &writer->pairs[i];

        if (pair->lanes[0] > 0)
            write_link(writer, pair, 0, usual_km);
        if (pair->lanes[1] > 0 && pair->lanes[1] != pair->lanes[0])
            write_link(writer, pair, 1, usual_km);
    }
    return true;
}

struct demand {
    const char *terminal, *flow;
};

/* Writes the flow that "FLOW=SOURCE:TERMINAL,TERMINAL" gives, and notes its demands. */
static bool write_flow(const struct writer *writer, char *text, struct demand **demands,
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

static bool write_flows(const struct writer *writer)
{
    char *copy = ncm_text_join(writer->options->flows, ""), *rest = copy, *item;
    struct demand *demands = NULL;
    unsigned count = 0;
    bool done = true;

    while (done && (item = strsep(&rest, " \t\n")))
        done = !item[0] || write_flow(writer, item, &demands, &count);
    write_terminals(writer->out, demands, count);
    if (count == 0)
        fprintf(writer->out,
                "\n; Add flows and terminals, such as:\n;\n; [flow a]\n; source = %s\n;\n"
                "; [terminal %s]\n; demands = a\n",
                writer->names[0].text, writer->names[writer->graph->n_nodes - 1].text);
    free(demands);
    free(copy);
    return done;
}

static bool write_network(const struct writer *writer)
{
    const struct cli_graph *graph = writer->graph;

    fprintf(writer->out, "; %s, imported from GraphML. Costs are %s.\n",
            graph->title ? graph->title : "A network",
            writer->options->by_distance ? "kilometres" : "hops");
    if (!write_flows(writer))
        return false;
    fputc('\n', writer->out);
    for (unsigned i = 0; i < graph->n_nodes; i++) {
        const char *label = graph->nodes[i].label, *name = writer->names[i].text;
        bool renamed = label && strcmp(label, name) != 0;

        fprintf(writer->out, "[node %s]%s%s\n", name, renamed ? " ; " : "", renamed ? label : "");
    }
    return write_links(writer);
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
                           struct cli_import_notes *notes, struct ncm_error *error)
{
    char *text = NULL;
    size_t length;
    struct writer writer = {
        .out = ncm_text_open(&text, &length),
        .graph = graph,
        .options = options,
        .notes = notes,
        .error = error,
        .names = ncm_alloc(graph->n_nodes, sizeof *writer.names),
        .pairs = ncm_alloc(graph->n_edges, sizeof *writer.pairs),
    };
    bool done;

    *notes = (struct cli_import_notes){0};
    name_nodes(&writer);
    pair_edges(&writer);
    done = write_network(&writer);
    fclose(writer.out);
    free(writer.names);
    free(writer.pairs);
    if (done && loads(text, length, error))
        return text;
    free(text);
    return NULL;
}
