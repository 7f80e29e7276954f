/* A plan as a Graphviz picture. Names are always quoted, and only those of flows need escaping. */
#include "cli/common/plan_output.h"

#include <stdlib.h>
#include <string.h>

#include "status/plan_json.h"

#define FAINT "#c4c4c4"
#define FAINT_TEXT "#808080"

/* Okabe and Ito's palette, which colour-blind readers can tell apart, less its yellow. */
static const char *const palette[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                      "#e69f00", "#56b4e9", "#000000"};

/* A node that the plan uses. */
struct node {
    const char *name; /* first, for ncm_names_compare() */
    ncm_flowset sends, decodes;
    bool written;
};

struct picture {
    FILE *out;
    const struct ncm_plan *plan;
    struct ncm_plan_edge *edges; /* sorted */
    struct node *nodes;          /* sorted */
    unsigned n_nodes;
    unsigned rank[NCM_MAX_FLOWS]; /* by name, so that a flow keeps its colour between plans */
};

static void write_colour(const struct picture *picture, const char *flow)
{
    unsigned rank = picture->rank[ncm_plan_find_flow(picture->plan, flow)];

    if (rank < NCM_COUNT(palette)) {
        fputs(palette[rank], picture->out);
        return;
    }
    /* Darker hues, each a golden angle from the last. */
    fprintf(picture->out, "0.%06u 0.85 0.6", rank * 381966 % 1000000);
}

/* The flows' names, each in its colour, for an HTML label. */
static void write_flows(const struct picture *picture, ncm_flowset set, const char *separator)
{
    const char *names[NCM_MAX_FLOWS];
    unsigned count = ncm_plan_flow_names(picture->plan, set, names);

    for (unsigned i = 0; i < count; i++) {
        fprintf(picture->out, "%s<font color=\"", i ? separator : "");
        write_colour(picture, names[i]);
        fputs("\">", picture->out);
        for (const char *at = names[i]; *at; at++)
            if (*at == '>')
                fputs("&gt;", picture->out);
            else
                fputc(*at, picture->out);
        fputs("</font>", picture->out);
    }
}

/* Whether the edge combines inputs or flows, rather than forwarding one input. */
static bool combines(const struct picture *picture, const struct ncm_plan_edge *edge)
{
    int input = edge->n_beta != 1
                    ? -1
                    : ncm_plan_find_input(picture->edges, picture->plan->n_edges, edge, 0);

    return ncm_flows_several(edge->x) &&
           (input < 0 || !ncm_flows_equal(picture->edges[input].x, edge->x));
}

static void write_edge(const struct picture *picture, const struct ncm_plan_edge *edge)
{
    const char *names[NCM_MAX_FLOWS];
    unsigned count = ncm_plan_flow_names(picture->plan, edge->x, names);
    FILE *out = picture->out;

    fprintf(out, "  \"%s\" -> \"%s\" [color=\"", edge->from, edge->to);
    for (unsigned i = 0; i < count; i++) {
        fputs(i ? ":" : "", out);
        write_colour(picture, names[i]);
    }
    fputs(count > 1 ? "\", label=<&#160;&#160;" : "\", label=<&#160;", out);
    if (edge->link[0])
        fprintf(out, "<i>%s</i><br/>&#160;", edge->link);
    write_flows(picture, edge->x, "+");
    if (edge->n_spares)
        fputs(edge->n_f ? "<br/>&#160;also spare" : "<br/>&#160;spare", out);
    if (combines(picture, edge))
        fputs("<br/>&#160;<b>mixes</b>>, dir=both, arrowtail=odot, arrowsize=1.1", out);
    else
        fputs("&#160;>", out);
    fputs(edge->n_spares && !edge->n_f ? ", style=dashed];\n" : "];\n", out);
}

static struct node *find_node(const struct picture *picture, const char *name)
{
    return bsearch(&name, picture->nodes, picture->n_nodes, sizeof *picture->nodes,
                   ncm_names_compare);
}

static void list_nodes(struct picture *picture)
{
    unsigned count = 2 * picture->plan->n_edges;
    const char **names = ncm_alloc(count, sizeof *names);

    for (unsigned i = 0; i < count; i++)
        names[i] = i % 2 ? picture->edges[i / 2].to : picture->edges[i / 2].from;
    qsort(names, count, sizeof *names, ncm_names_compare);
    picture->nodes = ncm_grow(NULL, 0, sizeof *picture->nodes); /* bsearch() takes no NULL */
    for (unsigned i = 0; i < count; i++)
        if (i == 0 || strcmp(names[i - 1], names[i]) != 0)
            NCM_APPEND(picture->nodes, picture->n_nodes)->name = names[i];
    free(names);
}

/* A path starts on an edge if it is on none of its inputs, and ends at its terminal. */
static void mark_ends(const struct picture *picture, const struct ncm_plan_edge *edge)
{
    bool *continued = ncm_alloc(edge->n_f, sizeof *continued);

    for (unsigned k = 0; k < edge->n_beta; k++) {
        int input = ncm_plan_find_input(picture->edges, picture->plan->n_edges, edge, k);

        for (unsigned i = 0; input >= 0 && i < edge->n_f; i++)
            continued[i] |=
                ncm_plan_served(&picture->edges[input], edge->f[i].terminal) == edge->f[i].flow;
    }
    for (unsigned i = 0; i < edge->n_f; i++) {
        if (!continued[i])
            ncm_flows_add(&find_node(picture, edge->from)->sends, edge->f[i].flow);
        if (strcmp(picture->plan->terminals[edge->f[i].terminal], edge->to) == 0)
            ncm_flows_add(&find_node(picture, edge->to)->decodes, edge->f[i].flow);
    }
    free(continued);
}

static void write_node_once(const struct picture *picture, const char *name)
{
    struct node *node = find_node(picture, name);
    bool sends = ncm_flows_any(node->sends), decodes = ncm_flows_any(node->decodes);

    if (node->written)
        return;
    node->written = true;
    fprintf(picture->out, "  \"%s\" [label=<<b>%s</b>", name, name);
    if (sends)
        fputs("<br/>sends&#160;", picture->out);
    write_flows(picture, node->sends, ", ");
    if (decodes)
        fputs("<br/>decodes&#160;", picture->out);
    write_flows(picture, node->decodes, ", ");
    fprintf(picture->out, ">%s];\n", sends || decodes ? ", shape=box, style=rounded" : "");
}

static bool joins(const struct picture *picture, const char *from, const char *to, const char *link)
{
    unsigned n_lanes;

    ncm_plan_find_lanes(picture->edges, picture->plan->n_edges, from, to, link, &n_lanes);
    return n_lanes > 0;
}

static void write_unused(const struct picture *picture, const struct ncm_network *network)
{
    for (unsigned i = 0; i < network->n_nodes; i++)
        if (!find_node(picture, network->nodes[i].name))
            fprintf(picture->out, "  \"%s\" [color=\"" FAINT "\", fontcolor=\"" FAINT_TEXT "\"];\n",
                    network->nodes[i].name);
    for (unsigned i = 0; i < network->n_links; i++) {
        const struct ncm_network_link *link = &network->links[i];
        const char *from = network->nodes[link->from].name, *to = network->nodes[link->to].name;

        if (joins(picture, from, to, link->name) ||
            (link->duplex && joins(picture, to, from, link->name)))
            continue;
        fprintf(picture->out, "  \"%s\" -> \"%s\" [color=\"" FAINT "\", penwidth=1%s", from, to,
                link->duplex ? ", dir=none" : "");
        if (link->name[0])
            fprintf(picture->out, ", fontcolor=\"" FAINT_TEXT "\", label=<&#160;<i>%s</i>&#160;>",
                    link->name);
        fputs("];\n", picture->out);
    }
}

void cli_plan_dot(FILE *out, const struct ncm_plan *plan, const struct ncm_network *network)
{
    struct picture picture = {.out = out, .plan = plan, .edges = ncm_plan_sorted_edges(plan)};

    for (unsigned rank = 0; rank < plan->n_flows; rank++)
        picture.rank[plan->flows_by_name[rank]] = rank;
    list_nodes(&picture);
    for (unsigned i = 0; i < plan->n_edges; i++)
        mark_ends(&picture, &picture.edges[i]);
    fputs("digraph plan {\n"
          "  graph [fontname=Helvetica, fontsize=12, pad=0.2, nodesep=0.5, ranksep=0.35];\n"
          "  node [fontname=Helvetica, fontsize=12, width=0.5, height=0.4];\n"
          "  edge [fontname=Helvetica, fontsize=12, penwidth=2, arrowsize=0.8];\n",
          out);
    for (unsigned i = 0; i < plan->n_edges; i++) {
        const struct ncm_plan_edge *edge = &picture.edges[i];

        write_node_once(&picture, edge->from);
        write_node_once(&picture, edge->to);
        write_edge(&picture, edge);
    }
    if (network)
        write_unused(&picture, network);
    fprintf(out, "  label=\"\\nScheme: %s. Cost: %.10g.\";\n}\n", ncm_scheme_name(plan->scheme),
            ncm_plan_cost(plan));
    free(picture.nodes);
    free(picture.edges);
}
