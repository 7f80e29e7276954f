/*
 * An SNDlib network in its native text. After a header, each section is NAME ( ... ) and holds:
 *
 *     NODES    id [ ( x y ) ]
 *     LINKS    id ( from to ) installed its_cost routing_cost setup_cost ( { capacity cost } )
 *     DEMANDS  id ( from to ) routing_unit value longest_path
 *
 * A # that begins a word begins a comment.
 */
#include "cli/import/formats.h"

#include <string.h>
#include <strings.h>

#include "cli/import/attributes.h"
#include "cli/import/sndlib.h"

struct word {
    char text[256]; /* a bracket is a word. Empty at the end of the file. */
    unsigned line;
};

struct reader {
    struct cli_graph *graph;
    const struct cli_source *source;
    const char *at;
    unsigned line;
    struct word next;
};

static struct word take(struct reader *reader)
{
    struct word taken = reader->next;
    size_t length;

    for (;; reader->at++) {
        if (*reader->at == '#')
            reader->at += strcspn(reader->at, "\n");
        if (*reader->at != ' ' && *reader->at != '\n')
            break;
        reader->line += *reader->at == '\n';
    }
    length = *reader->at == '(' || *reader->at == ')' ? 1 : strcspn(reader->at, " \n()");
    snprintf(reader->next.text, sizeof reader->next.text, "%.*s", (int)length, reader->at);
    reader->next.line = reader->line;
    reader->at += length;
    return taken;
}

static bool is_next(const struct reader *reader, const char *text)
{
    return strcasecmp(reader->next.text, text) == 0;
}

/* `pattern` has a bracket for each that must come, and a w for each word to put in `words`. */
static bool expect(struct reader *reader, const char *pattern, struct word *words, const char *form)
{
    for (; *pattern; pattern++) {
        struct word word = take(reader);

        if (!word.text[0])
            return cli_source_fail(reader->source, word.line,
                                   "the file ends too soon; fetch or save it again");
        if (*pattern != (strchr("()", word.text[0]) ? word.text[0] : 'w'))
            return cli_source_fail(reader->source, word.line,
                                   "\"%.32s\" is out of place; SNDlib writes %s", word.text, form);
        if (*pattern == 'w')
            *words++ = word;
    }
    return true;
}

static bool read_node(struct reader *reader)
{
    static const char form[] = "a node as: ID ( LONGITUDE LATITUDE )";
    struct cli_graph_node *node;
    struct word words[3] = {0};

    if (!expect(reader, "w", words, form) ||
        (is_next(reader, "(") && !expect(reader, "(ww)", words + 1, form)))
        return false;
    node = cli_graph_add_node(reader->graph, reader->source, words[0].text, words[0].line);
    if (!node)
        return false;
    cli_graph_label(&node->label, node->id);
    cli_set_node_attribute(node, "x", words[1].text, reader->source->notes);
    cli_set_node_attribute(node, "y", words[2].text, reader->source->notes);
    return true;
}

static bool read_link(struct reader *reader)
{
    static const char form[] =
        "a link as: ID ( FROM TO ) CAPACITY COST ROUTING_COST SETUP_COST ( CAPACITY COST ... )";
    struct cli_graph_edge *edge;
    struct word words[7];

    if (!expect(reader, "w(ww)wwww(", words, form))
        return false;
    edge = cli_graph_add_edge(reader->graph, words[1].text, words[2].text, words[0].line);
    if (!cli_sndlib_capacity(reader->source, edge, words[3].text, true) ||
        !cli_sndlib_routing_cost(reader->source, edge, words[5].text))
        return false;
    while (!is_next(reader, ")")) {
        cli_notes_unread(reader->source->notes, "the costs of modules");
        if (!expect(reader, "ww", words, form) ||
            !cli_sndlib_capacity(reader->source, edge, words[0].text, false))
            return false;
    }
    take(reader);
    return true;
}

static bool read_demand(struct reader *reader)
{
    struct word words[6];
    double value;

    if (!expect(reader, "w(ww)www", words,
                "a demand as: ID ( FROM TO ) ROUTING_UNIT VALUE MAX_PATH_LENGTH") ||
        !cli_sndlib_number(reader->source, words[4].line, words[4].text, &value))
        return false;
    if (strcasecmp(words[5].text, "UNLIMITED") != 0)
        cli_notes_unread(reader->source->notes, "limits on path length");
    cli_graph_add_demand(reader->graph, words[0].text, words[1].text, words[2].text, value,
                         words[0].line);
    return true;
}

/* Takes one word of another section, or one pair of brackets with all that they hold. */
static bool pass_over(struct reader *reader)
{
    unsigned depth = 0;

    do {
        struct word word;

        if (!reader->next.text[0])
            return expect(reader, ")", &word, "");
        word = take(reader);
        depth = depth + (word.text[0] == '(') - (word.text[0] == ')');
    } while (depth);
    return true;
}

static bool read_meta(struct reader *reader)
{
    const char *equals = strrchr(reader->next.text, '=');

    cli_sndlib_unit(reader->graph, equals ? equals + 1 : reader->next.text);
    return pass_over(reader);
}

static bool read_path(struct reader *reader)
{
    cli_notes_unread(reader->source->notes, "admissible paths");
    return pass_over(reader);
}

static bool read_section(struct reader *reader)
{
    static const struct {
        const char *name;
        bool (*read_item)(struct reader *reader);
    } sections[] = {{"META", read_meta},
                    {"NODES", read_node},
                    {"LINKS", read_link},
                    {"DEMANDS", read_demand},
                    {"ADMISSIBLE_PATHS", read_path}};
    struct word name;
    size_t i = 0;

    while (i < NCM_COUNT(sections) && !is_next(reader, sections[i].name))
        i++;
    if (i == NCM_COUNT(sections))
        return cli_source_fail(reader->source, reader->next.line,
                               "\"%.32s\" is no section of an SNDlib network, such as NODES, "
                               "LINKS or DEMANDS; give the network's file, not a model or solution",
                               reader->next.text);
    if (!expect(reader, "w(", &name, "a section as: NAME ( ... )"))
        return false;
    while (!is_next(reader, ")"))
        if (!sections[i].read_item(reader))
            return false;
    take(reader);
    return true;
}

bool cli_read_sndlib_text(struct cli_graph *graph, const struct cli_source *source,
                          const char *text)
{
    struct reader reader = {.graph = graph, .source = source, .at = text, .line = 1};

    graph->format = "SNDlib";
    take(&reader);
    if (reader.next.text[0] == '?') {
        reader.at += strcspn(reader.at, "\n");
        take(&reader);
    }
    while (reader.next.text[0])
        if (!read_section(&reader))
            return false;
    if (cli_sndlib_place_on_earth(graph))
        cli_notes_remark(source->notes, "coordinates were taken for longitude and latitude");
    return true;
}
