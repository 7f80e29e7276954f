/*
 * GML into a tree. The file is a list of pairs: a key, and a value that is a number, a "string" or
 * a [ list ]. Strings write what is not ASCII as HTML does. A line that begins with # is a comment.
 */
#include "cli/import/tree.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define DELIMITERS " \n[]\""
#define MAX_KEY 128
#define FIRST_LATIN_LETTER 0xc0

struct reader {
    struct cli_tree *tree;
    const char *at;
    unsigned line;
};

static void skip_space(struct reader *reader)
{
    for (;; reader->at++) {
        if (*reader->at == '#')
            reader->at += strcspn(reader->at, "\n");
        if (*reader->at != ' ' && *reader->at != '\n')
            return;
        reader->line += *reader->at == '\n';
    }
}

/* The character that a name stands for, or 0. */
static unsigned long named_character(const char *name, size_t length)
{
    static const char *const markup[] = {"&amp", "\"quot", "'apos", "<lt", ">gt", " nbsp"};
    const char *letters = /* those of ISO 8859-1, in order */
        "Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute "
        "Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc "
        "Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute "
        "ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide "
        "oslash ugrave uacute ucirc uuml yacute thorn yuml ";

    for (size_t i = 0; i < NCM_COUNT(markup); i++)
        if (strlen(markup[i] + 1) == length && memcmp(markup[i] + 1, name, length) == 0)
            return (unsigned long)markup[i][0];
    for (unsigned long code = FIRST_LATIN_LETTER; *letters; code++) {
        if (strncmp(letters, name, length) == 0 && letters[length] == ' ')
            return code;
        letters = strchr(letters, ' ') + 1;
    }
    return 0;
}

/* Of "&name;" or "&#number;" at `text`; else 0. Sets `*length` to the bytes that it takes. */
static unsigned long read_entity(const char *text, size_t *length)
{
    size_t end = 1;

    while (end < 10 && (isalnum((uint8_t)text[end]) || text[end] == '#'))
        end++;
    *length = end + 1;
    if (text[0] != '&' || text[end] != ';')
        return 0;
    if (text[1] != '#')
        return named_character(text + 1, end - 1);
    return tolower((uint8_t)text[2]) == 'x' ? strtoul(text + 3, NULL, 16)
                                            : strtoul(text + 2, NULL, 10);
}

static void append_utf8(struct ncm_bytes *bytes, unsigned long code)
{
    unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    uint8_t encoded[4] = {(uint8_t)((more ? 0xff80u >> more : 0) | code >> (6 * more))};

    for (unsigned i = 1; i <= more; i++)
        encoded[i] = (uint8_t)(0x80 | (code >> (6 * (more - i)) & 0x3f));
    ncm_bytes_append(bytes, encoded, more + 1);
}

static bool read_string(struct reader *reader)
{
    struct ncm_bytes text = {0};
    unsigned first_line = reader->line;

    for (reader->at++; *reader->at && *reader->at != '"';) {
        size_t length = 0;
        unsigned long code = *reader->at == '&' ? read_entity(reader->at, &length) : 0;

        if (code && code <= 0x10ffff) {
            append_utf8(&text, code);
            reader->at += length;
        } else {
            reader->line += *reader->at == '\n';
            ncm_bytes_append(&text, reader->at++, 1);
        }
    }
    cli_tree_close(reader->tree, (const char *)text.at, text.length);
    free(text.at);
    return *reader->at++ ||
           cli_source_fail(reader->tree->source, first_line, "a string has no closing quote");
}

static bool read_pair(struct reader *reader)
{
    const struct cli_source *source = reader->tree->source;
    size_t length = strcspn(reader->at, DELIMITERS);
    unsigned line = reader->line;
    char key[MAX_KEY];

    snprintf(key, sizeof key, "%.*s", (int)NCM_MAX(length, 1), reader->at);
    if (!isalpha((uint8_t)key[0]) && key[0] != '_')
        return cli_source_fail(
            source, line, "GML has a key here, not %.32s; look for a missing value or quote", key);
    reader->at += length;
    skip_space(reader);
    if (!*reader->at || *reader->at == ']')
        return cli_source_fail(source, line, "the key %.32s has no value", key);
    if ((uint8_t)*reader->at >= 0x80)
        return cli_source_fail(
            source, line, "the value of %.32s has a quote that is missing or is not a plain \"",
            key);
    if (!cli_tree_open(reader->tree, "", key, line))
        return false;
    if (*reader->at == '"')
        return read_string(reader);
    length = strcspn(reader->at, DELIMITERS);
    if (length)
        cli_tree_close(reader->tree, reader->at, length);
    reader->at += NCM_MAX(length, 1); /* or past the bracket of a list */
    return true;
}

bool cli_tree_read_gml(struct cli_tree *tree, const char *text)
{
    struct reader reader = {tree, text, 1};

    for (skip_space(&reader); *reader.at; skip_space(&reader)) {
        if (*reader.at != ']') {
            if (!read_pair(&reader))
                return false;
        } else if (tree->depth) {
            cli_tree_close(tree, "", 0);
            reader.at++;
        } else {
            return cli_source_fail(tree->source, reader.line, "this ] closes no list");
        }
    }
    return !tree->depth ||
           cli_source_fail(tree->source, cli_tree_top(tree)->line,
                           "the list of this %.32s has no closing ]; the file may be cut short",
                           cli_tree_top(tree)->name);
}
