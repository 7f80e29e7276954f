/*
 * The decoder and the readers of GraphML, GML and both of SNDlib's formats. Whatever graph they
 * read must become a network file, or pass one of its limits. The length picks the options.
 */
#include "fuzz.h"

#include <assert.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "cli/import/formats.h"
#include "cli/import/writer.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct cli_import_options options = {.cost = (enum cli_cost)(size % CLI_COSTS),
                                         .most_demands = UINT_MAX,
                                         .flows = "",
                                         .bandwidth = size & 1,
                                         .rate_bps = size & 2 ? 5000000 : 0,
                                         .merge = size & 4,
                                         .duplex = size & 8};
    struct cli_notes notes = {0};
    struct ncm_error error;
    struct cli_source source = {"graph", &notes, &error};
    struct cli_graph graph;

    if (cli_read_topology(&graph, &source, (const char *)data, size, NULL)) {
        char *text = cli_graph_to_network(&graph, &options, &notes, &error);

        assert(text || strstr(error.text, "too many") || strstr(error.text, "--cost hops"));
        free(text);
    }
    cli_graph_free(&graph);
    return 0;
}
