/* Whatever graph is read from GraphML must become a network file, or pass one of its limits. */
#include "fuzz.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "cli/import/import.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct cli_import_options options = {.by_distance = size % 2, .capacity = 1, .flows = ""};
    struct cli_import_notes notes;
    struct cli_graph graph;
    struct ncm_error error;

    if (cli_graphml_parse(&graph, data, size, "graph", &error)) {
        char *text = cli_graph_to_network(&graph, &options, &notes, &error);

        assert(text || strstr(error.text, "too many") || strstr(error.text, "coordinates"));
        free(text);
    }
    cli_graph_free(&graph);
    return 0;
}
