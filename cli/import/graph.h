/* A topology, whatever format it came in. Numbers that the file does not give are NAN. */
#pragma once

#include "cli/import/source.h"

struct cli_graph_node {
    char *id;
    char *label;                /* UTF-8, or NULL */
    double latitude, longitude; /* degrees */
    double x, y;
    bool bad_place; /* some coordinate made no sense */
    bool group;     /* a box round other nodes, which is left out unless an edge ends at it */
};

/* Something may come before the nodes that it joins, so its ends wait as text. */
struct cli_graph_ends {
    char *ids[2];
    unsigned nodes[2]; /* once the graph is complete */
    unsigned line;
};

/* How a file gives a speed, from the least trusted way to the most. */
enum cli_speed_source {
    CLI_NO_SPEED,
    CLI_SPEED_IN_LABEL,
    CLI_SPEED_OF_MODULE, /* SNDlib's: one that could be installed; a bare number */
    CLI_SPEED_BARE,      /* a number in the graph's `unit_bps` */
    CLI_SPEED_IN_BPS,
};

struct cli_graph_edge {
    struct cli_graph_ends ends;
    bool directed;
    double weight, speed;
    enum cli_speed_source speed_source;
    double speed_unit_bps; /* the edge's own, for a bare number */
};

static inline bool cli_graph_speed_is_bare(const struct cli_graph_edge *edge)
{
    return edge->speed_source == CLI_SPEED_BARE || edge->speed_source == CLI_SPEED_OF_MODULE;
}

struct cli_graph_demand {
    struct cli_graph_ends ends;
    char *id;
    double value; /* in the graph's `unit_bps` */
};

struct cli_graph {
    const char *format;
    char *title; /* or NULL */
    double unit_bps;
    struct cli_graph_node *nodes;
    struct cli_graph_edge *edges;
    struct cli_graph_demand *demands;
    unsigned n_nodes, n_edges, n_demands;
};

/* Each result holds until the next of its kind is added. A node is NULL after a failure. */
struct cli_graph_node *cli_graph_add_node(struct cli_graph *graph, const struct cli_source *source,
                                          const char *id, unsigned line);
struct cli_graph_edge *cli_graph_add_edge(struct cli_graph *graph, const char *from, const char *to,
                                          unsigned line);
void cli_graph_add_demand(struct cli_graph *graph, const char *id, const char *from, const char *to,
                          double value, unsigned line);

/* Sets a label or title, unless there is one already or the text is empty. */
void cli_graph_label(char **label, const char *text);

/* For a line on a drawing, where an arrow at just one end gives it a direction. */
void cli_graph_point_edge(struct cli_graph_edge *edge, bool at_source, bool at_target);

/* Finds the nodes that edges and demands name, and drops what means nothing. */
bool cli_graph_complete(struct cli_graph *graph, const struct cli_source *source);

void cli_graph_free(struct cli_graph *graph);
