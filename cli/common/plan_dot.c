/* A plan as a Graphviz picture. Names are always quoted, and hold nothing that needs escaping. */
#include "cli/common/plan_output.h"

#include <stdlib.h>
#include <string.h>

#include "status/plan_json.h"

#define FAINT "#c4c4c4"

/* Okabe and Ito's palette, which colour-blind readers can tell apart, less its yellow. */
static const char *const palette[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                      "#e69f00", "#56b4e9", "#000000"};

struct picture {
    FILE *out;
    const struct ncm_plan *plan;
    struct ncm_plan_edge *edges;      /* sorted */
    const char *flows[NCM_MAX_FLOWS]; /* sorted, so that a flow keeps its colour between plans */
};

static void write_colour(const struct picture *picture, const char *flow)
{
    unsigned rank = 0;

    while (picture->flows[rank] != flow)
        rank++;
    if (rank < NCM_COUNT(palette)) {
        fputs(palette[rank], picture->out);
        return;
    }
    /* Darker hues, each a golden angle from the last. */
    fprintf(picture->out, "0.%03u 0.85 0.6", rank * 382 % 1000);
}

/* The flows' names, each in its colour, for an HTML label. */
static void write_flows(const struct picture *picture, ncm_flowset set, const char *separator)
{
    const char *names[NCM_MAX_FLOWS];
    unsigned count = ncm_plan_flow_names(picture->plan, set, names);

    for (unsigned i = 0; i < count; i++) {
        fprintf(picture->out, "%s<font color=\"", i ? separator : "");
        write_colour(picture, names[i]);
        fprintf(picture->out, "\">%s</font>", names[i]);
    }
}

/* Whether the edge combines inputs or flows, rather than forwarding one input. */
static bool combines(const struct picture *picture, const struct ncm_plan_edge *edge)
{
    int input = edge->n_beta != 1
                    ? -1
                    : ncm_plan_find_edge(picture->edges, picture->plan->n_edges, edge->beta[0].from,
                                         edge->from, edge->beta[0].lane);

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
    write_flows(picture, edge->x, "+");
    if (combines(picture, edge))
        fputs("<br/>&#160;<b>mixes</b>>, dir=both, arrowtail=odot, arrowsize=1.1];\n", out);
    else
        fputs("&#160;>];\n", out);
}

/* Flows whose paths leave a node and never enter it start there; the reverse end there. */
static void write_node(const struct picture *picture, const char *name)
{
    const struct ncm_plan *plan = picture->plan;
    ncm_flowset sends = NCM_NO_FLOWS, decodes = NCM_NO_FLOWS;

    for (unsigned t = 0; t < plan->n_terminals; t++) {
        ncm_flowset in = NCM_NO_FLOWS, out = NCM_NO_FLOWS;

        for (unsigned i = 0; i < plan->n_edges; i++) {
            const struct ncm_plan_edge *edge = &plan->edges[i];

            if (edge->f[t] != NCM_NO_FLOW && strcmp(edge->to, name) == 0)
                ncm_flows_add(&in, edge->f[t]);
            if (edge->f[t] != NCM_NO_FLOW && strcmp(edge->from, name) == 0)
                ncm_flows_add(&out, edge->f[t]);
        }
        ncm_flows_unite(&sends, ncm_flows_minus(out, in));
        ncm_flows_unite(&decodes, ncm_flows_minus(in, out));
    }
    fprintf(picture->out, "  \"%s\" [label=<<b>%s</b>", name, name);
    if (ncm_flows_any(sends))
        fputs("<br/>sends&#160;", picture->out);
    write_flows(picture, sends, ", ");
    if (ncm_flows_any(decodes))
        fputs("<br/>decodes&#160;", picture->out);
    write_flows(picture, decodes, ", ");
    fprintf(picture->out, ">%s];\n",
            ncm_flows_any(sends) || ncm_flows_any(decodes) ? ", shape=box, style=rounded" : "");
}

static bool joins(const struct picture *picture, const char *from, const char *to)
{
    for (unsigned lane = 0; lane < NCM_MAX_LANES; lane++)
        if (ncm_plan_find_edge(picture->edges, picture->plan->n_edges, from, to, lane) >= 0)
            return true;
    return false;
}

/* Whether one of the first `count` edges touches a node. */
static bool touched(const struct picture *picture, unsigned count, const char *name)
{
    for (unsigned i = 0; i < count; i++)
        if (strcmp(picture->edges[i].from, name) == 0 || strcmp(picture->edges[i].to, name) == 0)
            return true;
    return false;
}

static void write_unused(const struct picture *picture, const struct ncm_network *network)
{
    for (unsigned i = 0; i < network->n_nodes; i++)
        if (!touched(picture, picture->plan->n_edges, network->nodes[i].name))
            fprintf(picture->out, "  \"%s\" [color=\"" FAINT "\", fontcolor=\"#808080\"];\n",
                    network->nodes[i].name);
    for (unsigned i = 0; i < network->n_links; i++) {
        const struct ncm_network_link *link = &network->links[i];
        const char *from = network->nodes[link->from].name, *to = network->nodes[link->to].name;

        if (!joins(picture, from, to) && !(link->duplex && joins(picture, to, from)))
            fprintf(picture->out, "  \"%s\" -> \"%s\" [color=\"" FAINT "\", penwidth=1%s];\n", from,
                    to, link->duplex ? ", dir=none" : "");
    }
}

void cli_plan_dot(FILE *out, const struct ncm_plan *plan, const struct ncm_network *network)
{
    struct picture picture = {.out = out, .plan = plan, .edges = ncm_plan_sorted_edges(plan)};

    ncm_plan_flow_names(plan, ncm_flows_range(0, plan->n_flows), picture.flows);
    fputs("digraph plan {\n"
          "  graph [fontname=Helvetica, fontsize=12, pad=0.2, nodesep=0.5, ranksep=0.35];\n"
          "  node [fontname=Helvetica, fontsize=12, width=0.5, height=0.4];\n"
          "  edge [fontname=Helvetica, fontsize=12, penwidth=2, arrowsize=0.8];\n",
          out);
    for (unsigned i = 0; i < plan->n_edges; i++) {
        const struct ncm_plan_edge *edge = &picture.edges[i];

        if (!touched(&picture, i, edge->from))
            write_node(&picture, edge->from);
        if (!touched(&picture, i, edge->to))
            write_node(&picture, edge->to);
        write_edge(&picture, edge);
    }
    if (network)
        write_unused(&picture, network);
    fprintf(out, "  label=\"\\nScheme: %s. Cost: %.10g.\";\n}\n", ncm_scheme_name(plan->scheme),
            ncm_plan_cost(plan));
    free(picture.edges);
}
