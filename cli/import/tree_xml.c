/* XML into a tree, by expat, which fetches no external entity. */
#include "cli/import/tree.h"

#include <expat.h>
#include <stdlib.h>
#include <string.h>

struct reader {
    XML_Parser parser;
    struct cli_tree *tree;
    unsigned lines_skipped;
    bool failed;
    struct ncm_bytes texts[CLI_TREE_MAX_DEPTH + 1]; /* of the open elements, by depth */
};

static unsigned line_of(const struct reader *reader)
{
    return reader->lines_skipped + (unsigned)XML_GetCurrentLineNumber(reader->parser);
}

static bool open_element(struct reader *reader, const char *prefix, const char *name)
{
    reader->failed = reader->failed || !cli_tree_open(reader->tree, prefix, name, line_of(reader));
    if (reader->failed)
        XML_StopParser(reader->parser, XML_FALSE);
    return !reader->failed;
}

static void on_start(void *context, const char *name, const char **attributes)
{
    struct reader *reader = context;
    const char *colon = strchr(name, ':');

    if (!open_element(reader, "", colon ? colon + 1 : name))
        return;
    reader->texts[reader->tree->depth].length = 0;
    for (; attributes[0] && open_element(reader, "@", attributes[0]); attributes += 2)
        cli_tree_close(reader->tree, attributes[1], strlen(attributes[1]));
}

static void on_text(void *context, const char *text, int length)
{
    struct reader *reader = context;

    ncm_bytes_append(&reader->texts[reader->tree->depth], text, (size_t)length);
}

static void on_end(void *context, const char *name)
{
    struct reader *reader = context;
    const struct ncm_bytes *text = &reader->texts[reader->tree->depth];

    (void)name;
    if (!reader->failed)
        cli_tree_close(reader->tree, (const char *)text->at, text->length);
}

bool cli_tree_read_xml(struct cli_tree *tree, const char *text)
{
    /* The text is UTF-8 by now, whatever it declares. */
    struct reader reader = {.parser = XML_ParserCreate("UTF-8"), .tree = tree};
    bool done;

    if (!reader.parser)
        return cli_source_fail(tree->source, 0, "out of memory");
    for (; *text == ' ' || *text == '\n'; text++)
        reader.lines_skipped += *text == '\n';
    XML_SetUserData(reader.parser, &reader);
    XML_SetElementHandler(reader.parser, on_start, on_end);
    XML_SetCharacterDataHandler(reader.parser, on_text);
    done = XML_Parse(reader.parser, text, (int)strlen(text), XML_TRUE) == XML_STATUS_OK;
    if (!done && !reader.failed) {
        enum XML_Error code = XML_GetErrorCode(reader.parser);
        bool cut_short = code == XML_ERROR_NO_ELEMENTS || code == XML_ERROR_UNCLOSED_TOKEN;

        cli_source_fail(tree->source, line_of(&reader), "is not GraphML or other valid XML: %s",
                        cut_short ? "it ends too soon; fetch or save it again"
                                  : XML_ErrorString(code));
    }
    XML_ParserFree(reader.parser);
    for (size_t i = 0; i < NCM_COUNT(reader.texts); i++)
        free(reader.texts[i].at);
    return done;
}
