/* The two steps of `ncmix import`: GraphML to a graph, and a graph to a network file. */
#pragma once

#include <stdio.h>

#include "model/settings.h"

struct cli_graph_node {
    char *id;
    char *label;                /* UTF-8, or NULL */
    double latitude, longitude; /* degrees, or NAN */
};

struct cli_graph_edge {
    unsigned from, to;
    bool directed;
};

struct cli_graph {
    char *title; /* or NULL */
    struct cli_graph_node *nodes;
    struct cli_graph_edge *edges;
    unsigned n_nodes, n_edges;
};

/* Call cli_graph_free() whether or not it succeeds. `path` is for messages. */
bool cli_graphml_parse(struct cli_graph *graph, const void *bytes, size_t length, const char *path,
                       struct ncm_error *error);
void cli_graph_free(struct cli_graph *graph);

struct cli_import_options {
    bool by_distance;
    unsigned capacity; /* of one edge of the graph */
    const char *flows; /* as --flows takes them */
};

/* What the network file could not take over as it was. */
struct cli_import_notes {
    unsigned parallel; /* edges that widened a link rather than made one */
    unsigned clipped;  /* links that would have passed NCM_MAX_LANES */
    unsigned loops;    /* edges from a node to itself, which are left out */
    unsigned guessed;  /* links whose length is not known */
};

/* The text of a network file that loads, for free(); or NULL. */
char *cli_graph_to_network(const struct cli_graph *graph, const struct cli_import_options *options,
                           struct cli_import_notes *notes, struct ncm_error *error);
