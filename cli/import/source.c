#include "cli/import/source.h"

#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/text.h"

#define NAME_SIZE 48
#define NAME_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-"
#define HEAD_SIZE 256 /* holds an XML declaration */

/* No byte of any encoding takes more in UTF-8. */
#define MOST_GROWTH 12

bool cli_source_fail(const struct cli_source *source, unsigned line, const char *format, ...)
{
    NCM_FORMAT(what, sizeof source->error->text, format);

    ncm_text_make_printable(what);
    return line ? ncm_fail(source->error, "%s:%u: %s", source->path, line, what)
                : ncm_fail(source->error, "%s: %s", source->path, what);
}

struct conversion {
    char *text; /* as far as it went, for free(); NULL if the encoding is unknown */
    size_t length;
    bool whole;
};

static struct conversion convert(const char *bytes, size_t length, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    struct conversion done = {0};
    size_t room = MOST_GROWTH * length;
    char *in = (char *)bytes, *out;

    if ((intptr_t)converter == -1)
        return done;
    out = done.text = ncm_alloc(room + 1, 1); /* only the pages that are written are touched */
    done.whole = iconv(converter, &in, &length, &out, &room) != (size_t)-1;
    iconv(converter, NULL, NULL, &out, &room);
    done.length = (size_t)(out - done.text);
    iconv_close(converter);
    return done;
}

static bool starts(const char *bytes, size_t length, const char *prefix)
{
    return length >= strlen(prefix) && memcmp(bytes, prefix, strlen(prefix)) == 0;
}

/* Returns whether the file is XML. `name` is left empty if it declares no encoding. */
static bool read_declaration(const char *bytes, size_t length, char name[NAME_SIZE])
{
    bool ebcdic = starts(bytes, length, "\x4c\x6f\xa7\x94");
    struct conversion head = convert(bytes, NCM_MIN(length, HEAD_SIZE), ebcdic ? "IBM037" : "L1");
    char *start = head.text ? head.text + strspn(head.text, " \t\r\n") : NULL, *key;
    bool xml = start && *start == '<';

    name[0] = '\0';
    if (xml) {
        start[strcspn(start, ">")] = '\0';
        key = strncmp(start, "<?xml", 5) == 0 ? strstr(start, "encoding") : NULL;
        if (key) {
            key += strlen("encoding");
            key += strspn(key, " \t\r\n=\"'");
            snprintf(name, NAME_SIZE, "%.*s", (int)strspn(key, NAME_CHARACTERS), key);
        }
    }
    free(head.text);
    return xml;
}

static bool has_high_bytes(const char *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        if ((uint8_t)bytes[i] >= 0x80)
            return true;
    return false;
}

static bool is_unicode(const char *name)
{
    return strcasecmp(name, "UTF-7") != 0 &&
           (strncasecmp(name, "UTF", 3) == 0 || strncasecmp(name, "UCS", 3) == 0);
}

/* Windows writes its own letters into the control codes of ISO 8859-1, and calls it that. */
static struct conversion convert_leniently(const char *bytes, size_t length, const char *encoding)
{
    struct conversion done;

    if (strcasecmp(encoding, "ISO-8859-1") != 0)
        return convert(bytes, length, encoding);
    done = convert(bytes, length, "WINDOWS-1252");
    if (done.whole)
        return done;
    free(done.text);
    return convert(bytes, length, encoding);
}

/* What to read a file without a mark as. Its name goes in `name`, unless it is a constant. */
static const char *choose(const struct cli_source *source, const char *bytes, size_t length,
                          char name[NAME_SIZE])
{
    bool xml = read_declaration(bytes, length, name);
    struct conversion as_utf8 = convert(bytes, length, "UTF-8");

    free(as_utf8.text);
    if (!xml && !as_utf8.whole) {
        cli_notes_remark(source->notes,
                         "the file is not UTF-8, so it was read as Windows-1252; if names come out "
                         "wrong, give --encoding");
        return "ISO-8859-1";
    }
    if (!name[0] || is_unicode(name))
        return "UTF-8";
    if (!as_utf8.whole || !has_high_bytes(bytes, length))
        return name;
    cli_notes_remark(source->notes, "the file declares %s but holds UTF-8, and was read as that",
                     name);
    return "UTF-8";
}

static unsigned count_lines(const struct conversion *done)
{
    unsigned lines = 1;

    for (size_t i = 0; i < done->length; i++)
        lines += done->text[i] == '\n' || (done->text[i] == '\r' && done->text[i + 1] != '\n');
    return lines;
}

char *cli_source_decode(const struct cli_source *source, const char *bytes, size_t length,
                        const char *encoding)
{
    char name[NAME_SIZE], *text = NULL;
    struct conversion done;

    if (starts(bytes, length, "\x1f\x8b") || starts(bytes, length, "PK\3\4")) {
        cli_source_fail(source, 0, "is compressed; unpack it first, with %s",
                        bytes[0] == 'P' ? "unzip" : "zcat");
        return NULL;
    }
    if (ncm_text_is_wide(bytes, length))
        return ncm_text_decode(bytes, length, source->path, source->error);
    if (starts(bytes, length, "\xef\xbb\xbf"))
        encoding = "UTF-8";
    else if (!encoding)
        encoding = choose(source, bytes, length, name);
    done = convert_leniently(bytes, length, encoding);
    if (!done.text)
        cli_source_fail(source, 0,
                        "the encoding \"%.48s\" is unknown; give --encoding with a name from "
                        "\"iconv --list\", or save the file as UTF-8",
                        encoding);
    else if (!done.whole)
        cli_source_fail(source, count_lines(&done),
                        "holds a byte that is not %.48s; save the file as UTF-8, or name its real "
                        "encoding, as in --encoding windows-1252",
                        encoding);
    else
        text = ncm_text_decode(done.text, done.length, source->path, source->error);
    free(done.text);
    return text;
}
