/* An SNDlib network as XML. */
#include "cli/import/formats.h"

#include <math.h>
#include <strings.h>

#include "cli/import/attributes.h"
#include "cli/import/sndlib.h"

static bool read_node(struct cli_graph *graph, const struct cli_source *source,
                      const struct cli_element *element)
{
    const struct cli_element *place = cli_element_child(element, "coordinates");
    struct cli_graph_node *node =
        cli_graph_add_node(graph, source, cli_element_text(element, "@id"), element->line);

    if (!node)
        return false;
    cli_graph_label(&node->label, node->id);
    cli_set_node_attribute(node, "x", cli_element_text(place, "x"), source->notes);
    cli_set_node_attribute(node, "y", cli_element_text(place, "y"), source->notes);
    return true;
}

static bool read_link(struct cli_graph *graph, const struct cli_source *source,
                      const struct cli_element *element)
{
    const struct cli_element *installed = cli_element_child(element, "preInstalledModule");
    struct cli_graph_edge *edge =
        cli_graph_add_edge(graph, cli_element_text(element, "source"),
                           cli_element_text(element, "target"), element->line);

    CLI_EACH_CHILD (module, cli_element_child(element, "additionalModules")) {
        cli_notes_unread(source->notes, "the costs of modules");
        if (!cli_sndlib_capacity(source, edge, cli_element_text(module, "capacity"), false))
            return false;
    }
    return cli_sndlib_capacity(source, edge, cli_element_text(installed, "capacity"), true) &&
           cli_sndlib_routing_cost(source, edge, cli_element_text(element, "routingCost"));
}

static bool read_demand(struct cli_graph *graph, const struct cli_source *source,
                        const struct cli_element *element)
{
    double value;

    if (!cli_sndlib_number(source, element->line, cli_element_text(element, "demandValue"), &value))
        return false;
    if (isnan(value))
        return cli_source_fail(source, element->line, "a demand has no <demandValue>");
    if (cli_element_child(element, "admissiblePaths"))
        cli_notes_unread(source->notes, "admissible paths");
    if (cli_element_child(element, "maxPathLength"))
        cli_notes_unread(source->notes, "limits on path length");
    cli_graph_add_demand(graph, cli_element_text(element, "@id"),
                         cli_element_text(element, "source"), cli_element_text(element, "target"),
                         value, element->line);
    return true;
}

bool cli_read_sndlib_xml(struct cli_graph *graph, const struct cli_source *source,
                         const struct cli_element *root)
{
    const struct cli_element *structure = cli_element_child(root, "networkStructure");
    const struct cli_element *nodes = cli_element_child(structure, "nodes");

    graph->format = "SNDlib";
    cli_sndlib_unit(graph, cli_element_text(cli_element_child(root, "meta"), "unit"));
    CLI_EACH_CHILD (node, nodes)
        if (cli_element_is(node, "node") && !read_node(graph, source, node))
            return false;
    CLI_EACH_CHILD (link, cli_element_child(structure, "links"))
        if (cli_element_is(link, "link") && !read_link(graph, source, link))
            return false;
    CLI_EACH_CHILD (demand, cli_element_child(root, "demands"))
        if (cli_element_is(demand, "demand") && !read_demand(graph, source, demand))
            return false;
    if (strcasecmp(cli_element_text(nodes, "@coordinatesType"), "pixel") != 0)
        cli_sndlib_place_on_earth(graph);
    return true;
}
