#include "cli/import/formats.h"

#include <math.h>
#include <stdlib.h>

#include "config/topology.h"

#define FORMATS "GraphML, GML, or an SNDlib network as XML or text"

static bool read_xml(struct cli_graph *graph, const struct cli_source *source,
                     const struct cli_element *root)
{
    if (cli_element_is(root, "graphml"))
        return cli_read_graphml(graph, source, root);
    if (cli_element_is(root, "network") && cli_element_child(root, "networkStructure"))
        return cli_read_sndlib_xml(graph, source, root);
    return cli_source_fail(source, root->line,
                           "is XML, but not GraphML or an SNDlib network: its root is <%.32s>; "
                           "export the topology as GraphML",
                           root->name);
}

bool cli_read_topology(struct cli_graph *graph, const struct cli_source *source, const char *bytes,
                       size_t length, const char *encoding)
{
    char *text = cli_source_decode(source, bytes, length, encoding);
    struct cli_tree tree = {.source = source};
    bool done = false;

    *graph = (struct cli_graph){.unit_bps = NAN};
    if (!text)
        return false;
    switch (ncm_topology_syntax_of(text)) {
    case NCM_TOPOLOGY_XML:
        done = cli_tree_read_xml(&tree, text) && read_xml(graph, source, tree.root.children);
        break;
    case NCM_TOPOLOGY_GML:
        done = cli_tree_read_gml(&tree, text) && cli_read_gml(graph, source, &tree.root);
        break;
    case NCM_TOPOLOGY_SNDLIB_TEXT:
        done = cli_read_sndlib_text(graph, source, text);
        break;
    case NCM_NO_TOPOLOGY:
        cli_source_fail(source, 0, "%s; give " FORMATS,
                        text[0] ? "is in no format that import knows" : "is empty");
        break;
    }
    cli_tree_free(&tree);
    free(text);
    return done && cli_graph_complete(graph, source);
}
