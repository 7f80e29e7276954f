#include "cli/import/graph.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "config/text.h"
#include "model/limits.h"

#define MAX_LABEL 256

struct cli_graph_node *cli_graph_add_node(struct cli_graph *graph, const struct cli_source *source,
                                          const char *id, unsigned line)
{
    struct cli_graph_node *node;

    if (!id[0]) {
        cli_source_fail(source, line, "a node has no id");
        return NULL;
    }
    if (graph->n_nodes == NCM_MAX_NODES) {
        cli_source_fail(source, line, "too many nodes: the limit is %d", NCM_MAX_NODES);
        return NULL;
    }
    node = NCM_APPEND(graph->nodes, graph->n_nodes);
    *node = (struct cli_graph_node){
        .id = ncm_text_join(id, ""), .latitude = NAN, .longitude = NAN, .x = NAN, .y = NAN};
    return node;
}

static struct cli_graph_ends ends_of(const char *from, const char *to, unsigned line)
{
    return (struct cli_graph_ends){{ncm_text_join(from, ""), ncm_text_join(to, "")}, .line = line};
}

struct cli_graph_edge *cli_graph_add_edge(struct cli_graph *graph, const char *from, const char *to,
                                          unsigned line)
{
    struct cli_graph_edge *edge = NCM_APPEND(graph->edges, graph->n_edges);

    *edge = (struct cli_graph_edge){ends_of(from, to, line), .weight = NAN, .speed = NAN,
                                    .speed_unit_bps = NAN};
    return edge;
}

void cli_graph_add_demand(struct cli_graph *graph, const char *id, const char *from, const char *to,
                          double value, unsigned line)
{
    *NCM_APPEND(graph->demands, graph->n_demands) =
        (struct cli_graph_demand){ends_of(from, to, line), ncm_text_join(id, ""), value};
}

void cli_graph_label(char **label, const char *text)
{
    if (*label || !text[0])
        return;
    *label = ncm_alloc(MAX_LABEL + 1, 1);
    ncm_copy_text(*label, MAX_LABEL + 1, text);
    ncm_text_make_printable(*label);
}

void cli_graph_point_edge(struct cli_graph_edge *edge, bool at_source, bool at_target)
{
    char *source = edge->ends.ids[0];

    edge->directed = at_source != at_target;
    if (at_source && !at_target) {
        edge->ends.ids[0] = edge->ends.ids[1];
        edge->ends.ids[1] = source;
    }
}

struct id {
    const char *text;
    unsigned node;
};

static int compare_ids(const void *a, const void *b)
{
    return strcmp(((const struct id *)a)->text, ((const struct id *)b)->text);
}

static bool find_ends(struct cli_graph *graph, const struct cli_source *source,
                      const struct id *ids, struct cli_graph_ends *ends, const char *what)
{
    for (unsigned end = 0; end < 2; end++) {
        const struct id *found = bsearch(&(struct id){.text = ends->ids[end]}, ids, graph->n_nodes,
                                         sizeof *ids, compare_ids);

        if (!ends->ids[end][0])
            return cli_source_fail(source, ends->line, "%s lacks its source or its target", what);
        if (!found)
            return cli_source_fail(source, ends->line,
                                   "%s ends at \"%.64s\", which is no node's id", what,
                                   ends->ids[end]);
        ends->nodes[end] = found->node;
        graph->nodes[found->node].group = false;
    }
    return true;
}

static bool find_all_ends(struct cli_graph *graph, const struct cli_source *source)
{
    struct id *ids = ncm_alloc(graph->n_nodes, sizeof *ids);
    bool done = true;

    for (unsigned i = 0; i < graph->n_nodes; i++)
        ids[i] = (struct id){graph->nodes[i].id, i};
    qsort(ids, graph->n_nodes, sizeof *ids, compare_ids);
    for (unsigned i = 1; done && i < graph->n_nodes; i++)
        if (compare_ids(&ids[i - 1], &ids[i]) == 0)
            done = cli_source_fail(source, 0, "two nodes have the id \"%.64s\"", ids[i].text);
    for (unsigned i = 0; done && i < graph->n_edges; i++)
        done = find_ends(graph, source, ids, &graph->edges[i].ends, "an edge");
    for (unsigned i = 0; done && i < graph->n_demands; i++)
        done = find_ends(graph, source, ids, &graph->demands[i].ends, "a demand");
    free(ids);
    return done;
}

static void free_node(struct cli_graph_node *node)
{
    free(node->id);
    free(node->label);
}

/* Returns how many it dropped. */
static unsigned drop_groups(struct cli_graph *graph)
{
    unsigned before = graph->n_nodes;

    graph->n_nodes = 0;
    for (unsigned i = 0; i < before; i++)
        if (graph->nodes[i].group)
            free_node(&graph->nodes[i]);
        else
            graph->nodes[graph->n_nodes++] = graph->nodes[i];
    return before - graph->n_nodes;
}

static void drop_half_pair(double *one, double *other, bool *bad)
{
    if (!isnan(*one) == !isnan(*other))
        return;
    *one = *other = NAN;
    *bad = true;
}

bool cli_graph_complete(struct cli_graph *graph, const struct cli_source *source)
{
    unsigned *counts = source->notes->counts;

    if (!find_all_ends(graph, source))
        return false;
    counts[CLI_NOTE_GROUPS] = drop_groups(graph);
    if (counts[CLI_NOTE_GROUPS])
        find_all_ends(graph, source); /* by their new numbers */
    for (unsigned i = 0; i < graph->n_nodes; i++) {
        struct cli_graph_node *node = &graph->nodes[i];

        drop_half_pair(&node->latitude, &node->longitude, &node->bad_place);
        drop_half_pair(&node->x, &node->y, &node->bad_place);
        counts[CLI_NOTE_BAD_PLACES] += node->bad_place;
    }
    return graph->n_nodes > 0 || cli_source_fail(source, 0, "has no nodes");
}

static void free_ends(struct cli_graph_ends *ends)
{
    free(ends->ids[0]);
    free(ends->ids[1]);
}

void cli_graph_free(struct cli_graph *graph)
{
    for (unsigned i = 0; i < graph->n_nodes; i++)
        free_node(&graph->nodes[i]);
    for (unsigned i = 0; i < graph->n_edges; i++)
        free_ends(&graph->edges[i].ends);
    for (unsigned i = 0; i < graph->n_demands; i++) {
        free_ends(&graph->demands[i].ends);
        free(graph->demands[i].id);
    }
    free(graph->nodes);
    free(graph->edges);
    free(graph->demands);
    free(graph->title);
}
