/* The second step of an import: a graph to a network file. */
#pragma once

#include "cli/import/graph.h"
#include "cli/import/names.h"

enum cli_cost {
    CLI_COST_HOPS,
    CLI_COST_DISTANCE,
    CLI_COST_WEIGHT,
    CLI_COSTS,
};

/* As the flags of those names. A number is 0 if its flag was not given, but for `most_demands`. */
struct cli_import_options {
    enum cli_cost cost;
    unsigned capacity, most_demands;
    const char *flows;
    bool bandwidth, merge, duplex;
    uint64_t rate_bps;
    double unit_bps;
};

/* The text of a network file that loads, for free(); or NULL. */
char *cli_graph_to_network(const struct cli_graph *graph, const struct cli_import_options *options,
                           struct cli_notes *notes, struct ncm_error *error);

/* What its parts share. */
struct cli_writer {
    FILE *out;
    const struct cli_graph *graph;
    const struct cli_import_options *options;
    const struct cli_name *names; /* of the nodes */
    double unit_bps;              /* of speeds and demands that have none of their own */
    struct cli_notes *notes;
    struct ncm_error *error;
};

bool cli_write_flows(const struct cli_writer *writer);
bool cli_write_links(const struct cli_writer *writer);
