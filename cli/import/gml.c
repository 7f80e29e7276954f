/* GML, as the Topology Zoo, NetworkX, igraph, Gephi and yEd write it. */
#include "cli/import/formats.h"

#include <string.h>

#include "cli/import/attributes.h"

static bool is_set(const struct cli_element *element, const char *name)
{
    const char *text = cli_element_text(element, name);

    return text[0] && strcmp(text, "0") != 0 && strcmp(text, "none") != 0;
}

static bool read_node(struct cli_graph *graph, const struct cli_source *source,
                      const struct cli_element *element)
{
    const struct cli_element *shape = cli_element_child(element, "graphics");
    struct cli_graph_node *node =
        cli_graph_add_node(graph, source, cli_element_text(element, "id"), element->line);

    if (!node)
        return false;
    node->group = is_set(element, "isGroup");
    CLI_EACH_CHILD (child, element)
        if (!cli_element_is(child, "isGroup") && !cli_element_is(child, "gid"))
            cli_set_node_attribute(node, child->name, child->text, source->notes);
    cli_graph_label(&node->label,
                    cli_element_text(cli_element_child(element, "LabelGraphics"), "text"));
    cli_set_node_attribute(node, "x", cli_element_text(shape, "x"), source->notes);
    cli_set_node_attribute(node, "y", cli_element_text(shape, "y"), source->notes);
    return true;
}

static void read_edge(struct cli_graph *graph, const struct cli_source *source,
                      const struct cli_element *element, bool directed, bool by_yed)
{
    const struct cli_element *line = cli_element_child(element, "graphics");
    struct cli_graph_edge *edge =
        cli_graph_add_edge(graph, cli_element_text(element, "source"),
                           cli_element_text(element, "target"), element->line);

    edge->directed = directed;
    if (directed && by_yed && line)
        cli_graph_point_edge(edge, is_set(line, "sourceArrow"), is_set(line, "targetArrow"));
    CLI_EACH_CHILD (child, element)
        if (!cli_element_is(child, "source") && !cli_element_is(child, "target"))
            cli_set_edge_attribute(edge, child->name, child->text, source->notes);
}

bool cli_read_gml(struct cli_graph *graph, const struct cli_source *source,
                  const struct cli_element *file)
{
    bool by_yed = strstr(cli_element_text(file, "Creator"), "yFiles");

    graph->format = "GML";
    CLI_EACH_CHILD (list, file) {
        bool directed = is_set(list, "directed");

        CLI_EACH_CHILD (child, cli_element_is(list, "graph") ? list : NULL) {
            if (cli_is_label_attribute(child->name))
                cli_graph_label(&graph->title, child->text);
            if (cli_element_is(child, "edge"))
                read_edge(graph, source, child, directed, by_yed);
            if (cli_element_is(child, "node") && !read_node(graph, source, child))
                return false;
        }
    }
    return true;
}
