/* GraphML, as far as a topology needs it. Nested graphs are flattened. */
#include "cli/import/import.h"

#include <expat.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/text.h"
#include "config/value.h"

/* What a <data> element holds, by the name that its <key> gives it. */
enum meaning {
    OTHER,
    LABEL,
    LATITUDE,
    LONGITUDE,
};

enum {
    MAX_KEYS = 32, /* that have a meaning to us */
    MAX_DEPTH = 64,
    MAX_VALUE = 256, /* bytes kept of a label or number */
};

struct key {
    char *id;
    enum meaning meaning;
};

/* An open element. */
struct scope {
    enum meaning meaning; /* of a <data> */
    int node;             /* the index of a <node>, else -1 */
    bool is_graph, directed;
};

/* An edge may come before its nodes, so its ends wait as text. */
struct ends {
    char *source, *target;
    unsigned long line;
};

struct reader {
    XML_Parser parser;
    const char *path;
    struct ncm_error *error;
    bool failed;
    struct cli_graph *graph;
    struct ends *ends; /* as the graph's edges */
    unsigned n_ends;
    struct key keys[MAX_KEYS];
    unsigned n_keys;
    struct scope scopes[MAX_DEPTH + 1]; /* the first stands for the document */
    unsigned depth;
    char value[MAX_VALUE + 1];
    size_t value_length;
};

/* A copy that is safe to print on one line. */
static char *copy_line(const char *text)
{
    char *copy = ncm_text_join(text, "");

    ncm_text_make_printable(copy);
    return copy;
}

static void stop(struct reader *reader, const char *what)
{
    ncm_fail(reader->error, "%s:%lu: %s", reader->path, XML_GetCurrentLineNumber(reader->parser),
             what);
    reader->failed = true;
    XML_StopParser(reader->parser, XML_FALSE);
}

/* An attribute's value, or "". */
static const char *attribute(const char **attributes, const char *name)
{
    for (; attributes[0]; attributes += 2)
        if (strcmp(attributes[0], name) == 0)
            return attributes[1];
    return "";
}

static void add_key(struct reader *reader, const char **attributes)
{
    static const struct {
        const char *name;
        enum meaning meaning;
    } known[] = {{"label", LABEL},  {"name", LABEL},          {"latitude", LATITUDE},
                 {"lat", LATITUDE}, {"longitude", LONGITUDE}, {"lon", LONGITUDE}};

    for (size_t i = 0; i < NCM_COUNT(known) && reader->n_keys < MAX_KEYS; i++)
        if (strcasecmp(attribute(attributes, "attr.name"), known[i].name) == 0)
            reader->keys[reader->n_keys++] =
                (struct key){copy_line(attribute(attributes, "id")), known[i].meaning};
}

static void begin_data(struct reader *reader, struct scope *scope, const char **attributes)
{
    reader->value_length = 0;
    for (unsigned i = 0; i < reader->n_keys; i++)
        if (strcmp(reader->keys[i].id, attribute(attributes, "key")) == 0)
            scope->meaning = reader->keys[i].meaning;
}

static void add_node(struct reader *reader, struct scope *scope, const char **attributes)
{
    struct cli_graph *graph = reader->graph;
    const char *id = attribute(attributes, "id");
    char what[64];

    snprintf(what, sizeof what, "too many nodes: the limit is %d", NCM_MAX_NODES);
    if (!id[0] || graph->n_nodes == NCM_MAX_NODES) {
        stop(reader, id[0] ? what : "a node has no id");
        return;
    }
    scope->node = (int)graph->n_nodes;
    *NCM_APPEND(graph->nodes, graph->n_nodes) =
        (struct cli_graph_node){.id = copy_line(id), .latitude = NAN, .longitude = NAN};
}

static void add_edge(struct reader *reader, const struct scope *scope, const char **attributes)
{
    const char *directed = attribute(attributes, "directed");

    NCM_APPEND(reader->graph->edges, reader->graph->n_edges)->directed =
        directed[0] ? strcmp(directed, "true") == 0 || strcmp(directed, "1") == 0 : scope->directed;
    *NCM_APPEND(reader->ends, reader->n_ends) = (struct ends){
        copy_line(attribute(attributes, "source")), copy_line(attribute(attributes, "target")),
        XML_GetCurrentLineNumber(reader->parser)};
}

static void on_start(void *context, const char *qualified, const char **attributes)
{
    struct reader *reader = context;
    const char *colon = strchr(qualified, ':'), *name = colon ? colon + 1 : qualified;
    struct scope *parent = &reader->scopes[reader->depth], *scope = parent + 1;

    if (reader->depth == MAX_DEPTH) {
        stop(reader, "elements are nested too deeply");
        return;
    }
    *scope = (struct scope){.node = -1, .directed = parent->directed};
    if (reader->depth++ == 0 && strcmp(name, "graphml") != 0) {
        stop(reader, "is XML, but not GraphML");
    } else if (strcmp(name, "key") == 0) {
        add_key(reader, attributes);
    } else if (strcmp(name, "data") == 0) {
        begin_data(reader, scope, attributes);
    } else if (strcmp(name, "graph") == 0) {
        scope->is_graph = true;
        scope->directed = strcmp(attribute(attributes, "edgedefault"), "directed") == 0;
    } else if (parent->is_graph && strcmp(name, "node") == 0) {
        add_node(reader, scope, attributes);
    } else if (parent->is_graph && strcmp(name, "edge") == 0) {
        add_edge(reader, scope, attributes);
    } else if (parent->is_graph && strcmp(name, "hyperedge") == 0) {
        stop(reader, "a hyperedge cannot be a link; replace it with a node and edges");
    }
}

static void on_text(void *context, const char *text, int length)
{
    struct reader *reader = context;

    if (reader->scopes[reader->depth].meaning == OTHER)
        return;
    for (int i = 0; i < length && reader->value_length < MAX_VALUE; i++) {
        bool space = (uint8_t)text[i] <= ' ';

        if (!space || (reader->value_length > 0 && reader->value[reader->value_length - 1] != ' '))
            reader->value[reader->value_length++] = (char)(space ? ' ' : text[i]);
    }
}

static void on_end(void *context, const char *name)
{
    struct reader *reader = context;
    const struct scope *scope = &reader->scopes[reader->depth], *parent;
    struct cli_graph_node *node;
    struct ncm_error ignored; /* a coordinate that makes no sense counts as missing */
    const char *value;

    (void)name;
    if (reader->failed)
        return;
    parent = &reader->scopes[--reader->depth];
    if (scope->meaning == OTHER)
        return;
    reader->value[reader->value_length] = '\0';
    value = ncm_text_trim(reader->value);
    if (parent->is_graph && scope->meaning == LABEL && !reader->graph->title)
        reader->graph->title = copy_line(value);
    if (parent->node < 0)
        return;
    node = &reader->graph->nodes[parent->node];
    if (scope->meaning == LABEL && !node->label && value[0])
        node->label = copy_line(value);
    else if (scope->meaning == LATITUDE)
        ncm_parse_decimal(value, -90, 90, &node->latitude, &ignored);
    else if (scope->meaning == LONGITUDE)
        ncm_parse_decimal(value, -360, 360, &node->longitude, &ignored);
}

struct id {
    const char *text;
    unsigned node;
};

static int compare_ids(const void *a, const void *b)
{
    return strcmp(((const struct id *)a)->text, ((const struct id *)b)->text);
}

static bool find_end(const struct reader *reader, const struct id *ids, const char *text,
                     unsigned long line, unsigned *node)
{
    const struct id *found =
        bsearch(&(struct id){.text = text}, ids, reader->graph->n_nodes, sizeof *ids, compare_ids);

    if (!found)
        return ncm_fail(reader->error, "%s:%lu: an edge ends at \"%.64s\", which is no node's id",
                        reader->path, line, text);
    *node = found->node;
    return true;
}

static bool connect_edges(const struct reader *reader)
{
    const struct cli_graph *graph = reader->graph;
    struct id *ids = ncm_alloc(graph->n_nodes, sizeof *ids);
    bool done = graph->n_nodes > 0 || ncm_fail(reader->error, "%s: has no nodes", reader->path);

    for (unsigned i = 0; i < graph->n_nodes; i++)
        ids[i] = (struct id){graph->nodes[i].id, i};
    qsort(ids, graph->n_nodes, sizeof *ids, compare_ids);
    for (unsigned i = 1; done && i < graph->n_nodes; i++)
        if (compare_ids(&ids[i - 1], &ids[i]) == 0)
            done = ncm_fail(reader->error, "%s: two nodes have the id \"%.64s\"", reader->path,
                            ids[i].text);
    for (unsigned i = 0; done && i < reader->n_ends; i++) {
        const struct ends *ends = &reader->ends[i];

        done = find_end(reader, ids, ends->source, ends->line, &graph->edges[i].from) &&
               find_end(reader, ids, ends->target, ends->line, &graph->edges[i].to);
    }
    free(ids);
    return done;
}

bool cli_graphml_parse(struct cli_graph *graph, const void *bytes, size_t length, const char *path,
                       struct ncm_error *error)
{
    /* An editor that saves as UTF-16 leaves the declaration as it was: the mark is what counts. */
    bool wide = length >= 2 && (!memcmp(bytes, "\xff\xfe", 2) || !memcmp(bytes, "\xfe\xff", 2));
    struct reader reader = {.parser = XML_ParserCreate(wide ? "UTF-16" : NULL),
                            .path = path,
                            .error = error,
                            .graph = graph,
                            .scopes = {{.node = -1}}};
    bool done;

    *graph = (struct cli_graph){0};
    if (!reader.parser)
        return ncm_fail(error, "out of memory");
    XML_SetUserData(reader.parser, &reader);
    XML_SetElementHandler(reader.parser, on_start, on_end);
    XML_SetCharacterDataHandler(reader.parser, on_text);
    done = XML_Parse(reader.parser, bytes, (int)length, XML_TRUE) == XML_STATUS_OK;
    if (!done && !reader.failed)
        ncm_fail(error, "%s:%lu: is not GraphML, which is XML: %s", path,
                 XML_GetCurrentLineNumber(reader.parser),
                 XML_ErrorString(XML_GetErrorCode(reader.parser)));
    done = done && connect_edges(&reader);
    XML_ParserFree(reader.parser);
    for (unsigned i = 0; i < reader.n_keys; i++)
        free(reader.keys[i].id);
    for (unsigned i = 0; i < reader.n_ends; i++) {
        free(reader.ends[i].source);
        free(reader.ends[i].target);
    }
    free(reader.ends);
    return done;
}

void cli_graph_free(struct cli_graph *graph)
{
    for (unsigned i = 0; i < graph->n_nodes; i++) {
        free(graph->nodes[i].id);
        free(graph->nodes[i].label);
    }
    free(graph->nodes);
    free(graph->edges);
    free(graph->title);
}
