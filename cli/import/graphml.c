/* GraphML, with what yEd keeps in elements of its own. Nested graphs are flattened. */
#include "cli/import/formats.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/import/attributes.h"
#include "model/place.h"

/* Declares an attribute, which <data> elements refer to by its id. */
struct key {
    const char *id, *name;
    const char *domain;   /* "node", "edge" and so on; "all" or empty for any */
    const char *fallback; /* the value where no <data> gives one; else empty */
};

/* Every node and edge goes through the defaults. */
#define MAX_KEYS 1024

struct reader {
    struct cli_graph *graph;
    const struct cli_source *source;
    struct key *keys;
    unsigned n_keys;
};

/* Some files leave out the keys, and use a name for the id. */
static const char *name_of(const struct reader *reader, const struct cli_element *data)
{
    const char *id = cli_element_text(data, "@key");

    for (unsigned i = 0; i < reader->n_keys; i++)
        if (strcmp(reader->keys[i].id, id) == 0)
            return reader->keys[i].name;
    return id;
}

static bool has_default_for(const struct key *key, const struct cli_element *element)
{
    if (!key->fallback[0] || (key->domain[0] && strcmp(key->domain, "all") != 0 &&
                              !cli_element_is(element, key->domain)))
        return false;
    CLI_EACH_CHILD (data, element)
        if (cli_element_is(data, "data") && strcmp(cli_element_text(data, "@key"), key->id) == 0)
            return false;
    return true;
}

/* The first element of that name inside any <data> of a node or an edge; or NULL. */
static const struct cli_element *drawn(const struct cli_element *element, const char *name)
{
    const struct cli_element *found = NULL;

    CLI_EACH_CHILD (data, element)
        if (!found && cli_element_is(data, "data"))
            found = cli_element_find(data, name);
    return found;
}

/* yEd gives a box by its corner, and may give it several labels, some of them empty. */
static void read_shape(struct cli_graph_node *node, const struct cli_element *shape)
{
    static const char *const corners[] = {"@x", "@y"}, *const sizes[] = {"@width", "@height"};
    const struct cli_element *box = cli_element_child(shape, "Geometry");
    double *coordinates[] = {&node->x, &node->y};

    for (unsigned i = 0; box && i < 2; i++) {
        double most = NCM_MAX_COORDINATE / 2;
        double size = cli_read_number(cli_element_text(box, sizes[i]), 0, most);

        if (isnan(*coordinates[i]))
            *coordinates[i] = cli_read_number(cli_element_text(box, corners[i]), -most, most) +
                              (isnan(size) ? 0 : size / 2);
    }
    CLI_EACH_CHILD (child, shape)
        if (cli_element_is(child, "NodeLabel"))
            cli_graph_label(&node->label, child->text);
        else
            read_shape(node, child);
}

static bool read_node(const struct reader *reader, const struct cli_element *element)
{
    struct cli_notes *notes = reader->source->notes;
    struct cli_graph_node *node = cli_graph_add_node(
        reader->graph, reader->source, cli_element_text(element, "@id"), element->line);

    if (!node)
        return false;
    node->group = cli_element_text(element, "@yfiles.foldertype")[0];
    CLI_EACH_CHILD (data, element)
        if (cli_element_is(data, "data"))
            cli_set_node_attribute(node, name_of(reader, data), data->text, notes);
    CLI_EACH_CHILD (data, element)
        if (cli_element_is(data, "data"))
            read_shape(node, data);
    for (unsigned i = 0; i < reader->n_keys; i++)
        if (has_default_for(&reader->keys[i], element))
            cli_set_node_attribute(node, reader->keys[i].name, reader->keys[i].fallback, notes);
    return true;
}

static bool has_arrow(const struct cli_element *arrows, const char *end)
{
    const char *style = cli_element_text(arrows, end);

    return style[0] && strcmp(style, "none") != 0;
}

static void read_edge(const struct reader *reader, const struct cli_element *element, bool directed)
{
    struct cli_notes *notes = reader->source->notes;
    const struct cli_element *arrows = drawn(element, "Arrows"),
                             *label = drawn(element, "EdgeLabel");
    const char *own = cli_element_text(element, "@directed");
    struct cli_graph_edge *edge =
        cli_graph_add_edge(reader->graph, cli_element_text(element, "@source"),
                           cli_element_text(element, "@target"), element->line);

    edge->directed = own[0] ? strcmp(own, "true") == 0 || strcmp(own, "1") == 0 : directed;
    /* yEd calls every graph directed, whatever was drawn. */
    if (edge->directed && arrows)
        cli_graph_point_edge(edge, has_arrow(arrows, "@source"), has_arrow(arrows, "@target"));
    CLI_EACH_CHILD (data, element)
        if (cli_element_is(data, "data"))
            cli_set_edge_attribute(edge, name_of(reader, data), data->text, notes);
    if (label)
        cli_set_edge_attribute(edge, "label", label->text, notes);
    for (unsigned i = 0; i < reader->n_keys; i++)
        if (has_default_for(&reader->keys[i], element))
            cli_set_edge_attribute(edge, reader->keys[i].name, reader->keys[i].fallback, notes);
}

/* Reads each <graph> among an element's children. */
static bool read_graphs(const struct reader *reader, const struct cli_element *parent)
{
    CLI_EACH_CHILD (graph, parent) {
        bool directed = strcmp(cli_element_text(graph, "@edgedefault"), "directed") == 0;

        CLI_EACH_CHILD (child, cli_element_is(graph, "graph") ? graph : NULL) {
            if (cli_element_is(child, "hyperedge"))
                return cli_source_fail(
                    reader->source, child->line,
                    "a hyperedge cannot be a link; replace it with a node and edges");
            if (cli_element_is(child, "data") && cli_is_label_attribute(name_of(reader, child)))
                cli_graph_label(&reader->graph->title, child->text);
            if (cli_element_is(child, "edge"))
                read_edge(reader, child, directed);
            if ((cli_element_is(child, "node") && !read_node(reader, child)) ||
                !read_graphs(reader, child))
                return false;
        }
    }
    return true;
}

bool cli_read_graphml(struct cli_graph *graph, const struct cli_source *source,
                      const struct cli_element *root)
{
    struct reader reader = {.graph = graph, .source = source};
    bool done;

    graph->format = "GraphML";
    CLI_EACH_CHILD (key, root)
        if (cli_element_is(key, "key"))
            *NCM_APPEND(reader.keys, reader.n_keys) =
                (struct key){cli_element_text(key, "@id"), cli_element_text(key, "@attr.name"),
                             cli_element_text(key, "@for"), cli_element_text(key, "default")};
    done = reader.n_keys > MAX_KEYS
               ? cli_source_fail(source, 0, "too many <key> elements: the limit is %d", MAX_KEYS)
               : read_graphs(&reader, root);
    free(reader.keys);
    return done;
}
