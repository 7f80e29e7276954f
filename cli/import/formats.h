/* The readers of each format. Each fills an empty graph, which is then to be completed. */
#pragma once

#include "cli/import/graph.h"
#include "cli/import/tree.h"

/* These take the document's root element. */
bool cli_read_graphml(struct cli_graph *graph, const struct cli_source *source,
                      const struct cli_element *root);
bool cli_read_sndlib_xml(struct cli_graph *graph, const struct cli_source *source,
                         const struct cli_element *root);

/* This one the whole file. */
bool cli_read_gml(struct cli_graph *graph, const struct cli_source *source,
                  const struct cli_element *file);

bool cli_read_sndlib_text(struct cli_graph *graph, const struct cli_source *source,
                          const char *text);

/*
 * Reads a file of any of them, by its content, into a complete graph. Free that whether or not it
 * succeeds. `encoding` may be NULL.
 */
bool cli_read_topology(struct cli_graph *graph, const struct cli_source *source, const char *bytes,
                       size_t length, const char *encoding);
