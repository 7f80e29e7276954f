/*
 * The attributes of nodes and edges in GraphML and GML, by the names that the common tools give
 * them. Of two values for one thing the first holds, so set the defaults last.
 */
#pragma once

#include "cli/import/graph.h"

/* Each notes a name that it does not know. */
void cli_set_node_attribute(struct cli_graph_node *node, const char *name, const char *text,
                            struct cli_notes *notes);
void cli_set_edge_attribute(struct cli_graph_edge *edge, const char *name, const char *text,
                            struct cli_notes *notes);

/* Whether an attribute of that name is a label, or a graph's title. */
bool cli_is_label_attribute(const char *name);

/* A decimal from `min` to `max`; else NAN. */
double cli_read_number(const char *text, double min, double max);
