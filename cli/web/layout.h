/*
 * Where each node and link goes on the page, by Graphviz. No other file knows the library. It
 * leaks, and may take long, so call this in a worker.
 */
#pragma once

#include "cli/web/outline.h"

/*
 * {"graph": VIEW, "map": VIEW}, without the map unless half the nodes have a place. NULL if
 * Graphviz fails. In a view, which is in pixels to the right and down:
 *
 *     "nodes": [{"name", "x", "y", "width"}]
 *     "links": [{"from", "to", "link", "points": [[x, y]]}]
 */
json_t *cli_layout_json(const struct cli_outline *outline);
