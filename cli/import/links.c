/* The edges of a graph as [link] sections: their directions, costs, lanes and bandwidths. */
#include "cli/import/writer.h"

#include <math.h>
#include <stdlib.h>

#include "config/value.h"
#include "model/network.h"

#define EARTH_RADIUS_KM 6371.0

/* One direction of a link. */
struct way {
    unsigned edges;   /* of the graph; 0: the link does not go this way */
    double cost, bps; /* NAN: not known */
};

struct link {
    unsigned ends[2];   /* the lower first */
    struct way ways[2]; /* away from each end */
    unsigned order;     /* in the file; and then among the links of the same two nodes */
};

struct links {
    struct link *at;
    unsigned count;
};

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

static double cost_of(const struct cli_writer *writer, const struct cli_graph_edge *edge)
{
    const struct cli_graph_node *nodes = writer->graph->nodes;
    double km = distance_km(&nodes[edge->ends.nodes[0]], &nodes[edge->ends.nodes[1]]);

    if (writer->options->cost == CLI_COST_DISTANCE)
        return km < 1 ? 1 : round(km);
    return writer->options->cost == CLI_COST_WEIGHT ? edge->weight : 1;
}

static double speed_of(const struct cli_writer *writer, const struct cli_graph_edge *edge)
{
    bool bare = cli_graph_speed_is_bare(edge);
    double unit_bps = isnan(edge->speed_unit_bps) ? writer->unit_bps : edge->speed_unit_bps;

    return writer->options->bandwidth ? round(edge->speed * (bare ? unit_bps : 1)) : NAN;
}

static int compare_ends(const struct link *a, const struct link *b)
{
    unsigned end = a->ends[0] == b->ends[0];

    return NCM_COMPARE(a->ends[end], b->ends[end]);
}

static int compare_links(const void *first, const void *second)
{
    const struct link *a = first, *b = second;

    return compare_ends(a, b) ? compare_ends(a, b) : NCM_COMPARE(a->order, b->order);
}

/* A link for each edge, sorted. */
static struct links list_edges(const struct cli_writer *writer)
{
    const struct cli_import_options *options = writer->options;
    struct links links = {ncm_alloc(writer->graph->n_edges, sizeof *links.at), 0};
    unsigned *counts = writer->notes->counts;

    for (unsigned i = 0; i < writer->graph->n_edges; i++) {
        const struct cli_graph_edge *edge = &writer->graph->edges[i];
        unsigned from = edge->ends.nodes[0], to = edge->ends.nodes[1];
        struct link link = {{NCM_MIN(from, to), NCM_MAX(from, to)}, .order = i};

        counts[CLI_NOTE_LOOPS] += from == to;
        if (from == to)
            continue;
        counts[CLI_NOTE_WEIGHTS_UNUSED] += options->cost != CLI_COST_WEIGHT && !isnan(edge->weight);
        counts[CLI_NOTE_SPEEDS_UNUSED] += !options->bandwidth && edge->speed_source;
        counts[CLI_NOTE_MODULES] += options->bandwidth && edge->speed_source == CLI_SPEED_OF_MODULE;
        link.ways[from > to] = (struct way){1, cost_of(writer, edge), speed_of(writer, edge)};
        if (!edge->directed)
            link.ways[from < to] = link.ways[from > to];
        links.at[links.count++] = link;
    }
    qsort(links.at, links.count, sizeof *links.at, compare_links);
    return links;
}

/* Gives each one-way edge to the first link of its two nodes that does not go that way yet. */
static void join_opposites(struct links *links)
{
    unsigned kept = 0, first = 0, open[2] = {0, 0};

    for (unsigned i = 0; i < links->count; i++) {
        struct link link = links->at[i];
        unsigned way = link.ways[1].edges;

        if (kept && compare_ends(&links->at[kept - 1], &link) != 0)
            first = open[0] = open[1] = kept;
        while (open[way] < kept && links->at[open[way]].ways[way].edges)
            open[way]++;
        if (!link.ways[!way].edges && open[way] < kept) {
            links->at[open[way]].ways[way] = link.ways[way];
            continue;
        }
        link.order = kept - first;
        links->at[kept++] = link;
    }
    links->count = kept;
}

static void add_way(struct way *sum, const struct way *more)
{
    if (!sum->edges)
        *sum = *more;
    else if (more->edges)
        *sum = (struct way){sum->edges + more->edges, fmin(sum->cost, more->cost),
                            sum->bps + more->bps};
}

static void merge_parallels(struct links *links, struct cli_notes *notes)
{
    unsigned kept = 0;

    for (unsigned i = 0; i < links->count; i++) {
        if (links->at[i].order == 0) {
            links->at[kept++] = links->at[i];
            continue;
        }
        notes->counts[CLI_NOTE_MERGED]++;
        for (unsigned way = 0; way < 2; way++)
            add_way(&links->at[kept - 1].ways[way], &links->at[i].ways[way]);
    }
    links->count = kept;
}

/* Whether there are parallel links, and some node has more links than a daemon takes. */
static bool must_merge(const struct links *links, struct cli_notes *notes)
{
    unsigned degrees[NCM_MAX_NODES] = {0};
    bool crowded = false, parallel = false;

    for (unsigned i = 0; i < links->count; i++) {
        parallel |= links->at[i].order > 0;
        for (unsigned end = 0; end < 2; end++)
            crowded |= ++degrees[links->at[i].ends[end]] > NCM_MAX_NEIGHBORS;
    }
    if (crowded && parallel)
        cli_notes_remark(notes, "parallel edges were merged, as a node may have only %d links",
                         NCM_MAX_NEIGHBORS);
    return crowded && parallel;
}

static int compare_doubles(const void *first, const void *second)
{
    return NCM_COMPARE(*(const double *)first, *(const double *)second);
}

/* Of the costs that are known; NAN if none is. */
static double median_cost(const struct links *links)
{
    double *known = ncm_alloc(links->count, sizeof *known), median;
    unsigned count = 0;

    for (unsigned i = 0; i < links->count; i++) {
        const struct way *ways = links->at[i].ways;

        if (!isnan(ways[!ways[0].edges].cost))
            known[count++] = ways[!ways[0].edges].cost;
    }
    qsort(known, count, sizeof *known, compare_doubles);
    median = count > 0 ? known[count / 2] : NAN;
    free(known);
    return median;
}

static bool same_number(double a, double b)
{
    return a == b || (isnan(a) && isnan(b));
}

static bool is_duplex(const struct link *link)
{
    const struct way *ways = link->ways;

    return ways[0].edges == ways[1].edges && same_number(ways[0].cost, ways[1].cost) &&
           same_number(ways[0].bps, ways[1].bps);
}

static void write_way(const struct cli_writer *writer, const struct link *link, unsigned from,
                      double usual_cost)
{
    const struct cli_import_options *options = writer->options;
    const struct way *way = &link->ways[from];
    uint64_t lanes = (uint64_t)way->edges * NCM_MAX(options->capacity, 1);
    uint64_t bps =
        way->bps >= NCM_MIN_RATE_BPS && way->bps <= NCM_MAX_RATE_BPS ? (uint64_t)way->bps : 0;
    bool fitted = bps && options->rate_bps && !options->capacity;
    bool by_distance = options->cost == CLI_COST_DISTANCE;
    unsigned *counts = writer->notes->counts;
    char number[NCM_NUMBER_TEXT_SIZE];

    if (fitted && !ncm_lanes_that_fit(bps, options->rate_bps)) {
        counts[CLI_NOTE_TOO_SLOW]++;
        return;
    }
    counts[by_distance ? CLI_NOTE_NO_LENGTH : CLI_NOTE_NO_WEIGHT] += isnan(way->cost) != 0;
    counts[CLI_NOTE_CLIPPED] += !fitted && lanes > NCM_MAX_LANES;
    counts[CLI_NOTE_NO_SPEED] += options->bandwidth && !bps;
    counts[CLI_NOTE_ONE_WAY] += !link->ways[!from].edges;
    fprintf(writer->out, "\n[link %s %s", writer->names[link->ends[from]].text,
            writer->names[link->ends[!from]].text);
    if (link->order)
        fprintf(writer->out, " %u", link->order + 1);
    fprintf(writer->out, "]\ncost = %s%s\n",
            ncm_format_decimal(number, isnan(way->cost) ? usual_cost : way->cost),
            !isnan(way->cost) ? ""
            : by_distance     ? " ; the median: an end has no coordinates"
                              : " ; the median: the edge has no weight");
    if (!fitted && (lanes > 1 || (bps && options->capacity)))
        fprintf(writer->out, "capacity = %u\n", (unsigned)NCM_MIN(lanes, NCM_MAX_LANES));
    if (bps)
        fprintf(writer->out, "bandwidth = %s\n", ncm_format_rate(number, bps));
    if (is_duplex(link))
        fputs("duplex = yes\n", writer->out);
}

static void write_link(const struct cli_writer *writer, struct link link, double usual_cost)
{
    for (unsigned way = 0; writer->options->duplex && way < 2; way++)
        if (!link.ways[way].edges)
            link.ways[way] = link.ways[!way];
    writer->notes->counts[CLI_NOTE_PARALLEL] += link.order > 0;
    if (link.ways[0].edges)
        write_way(writer, &link, 0, usual_cost);
    if (link.ways[1].edges && !is_duplex(&link))
        write_way(writer, &link, 1, usual_cost);
}

bool cli_write_links(const struct cli_writer *writer)
{
    struct links links = list_edges(writer);
    double usual_cost;
    bool done;

    join_opposites(&links);
    if (writer->options->merge || must_merge(&links, writer->notes))
        merge_parallels(&links, writer->notes);
    usual_cost = median_cost(&links);
    done = !links.count || !isnan(usual_cost) ||
           ncm_fail(writer->error, "%s; use --cost hops",
                    writer->options->cost == CLI_COST_WEIGHT
                        ? "no edge has a weight or a cost"
                        : "no link has coordinates, as latitude and longitude, at both ends");
    for (unsigned i = 0; done && i < links.count; i++)
        write_link(writer, links.at[i], usual_cost);
    free(links.at);
    return done;
}
