/*
 * What SNDlib's two formats share. A link goes both ways. It has a capacity that is installed, and
 * modules that could be. A demand is a source, a target and a value, in the unit of the capacities.
 */
#pragma once

#include "cli/import/graph.h"

/* Each fails with a message if the text is not a number. Empty text is NAN. */
bool cli_sndlib_number(const struct cli_source *source, unsigned line, const char *text,
                       double *number);
bool cli_sndlib_capacity(const struct cli_source *source, struct cli_graph_edge *edge,
                         const char *text, bool installed);
bool cli_sndlib_routing_cost(const struct cli_source *source, struct cli_graph_edge *edge,
                             const char *text);

/* Takes a unit such as MBITPERSEC. */
void cli_sndlib_unit(struct cli_graph *graph, const char *text);

/* Makes each node's x and y its longitude and latitude, if all of them can be that. */
bool cli_sndlib_place_on_earth(struct cli_graph *graph);
