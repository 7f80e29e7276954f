/*
 * inih parses each line of a key and a value. Left to itself it would cut long lines and titles,
 * take an indented key for a continuation, skip empty sections, and see a comment inside quotes,
 * all in silence. So our line reader takes the titles, indentation and comments, and carries past
 * inih the end of any line that it would cut. That needs none of inih's build options.
 */
#include "config/sections.h"

#include <ini.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/key.h"
#include "config/text.h"
#include "config/value.h"

enum {
    TITLE_SIZE = 128
};

struct reader {
    struct ncm_ini *ini;
    char *rest; /* of the text; NULL at its end */
    unsigned line;
    const char *overflow; /* the rest of the line that inih has; NULL once it has parsed that */
    bool failed;
};

bool ncm_ini_fail(const struct ncm_ini *ini, unsigned line, const char *format, ...)
{
    NCM_FORMAT(what, sizeof ini->error->text, format);

    ncm_text_make_printable(what); /* it may quote the file */
    if (line == 0)
        return ncm_fail(ini->error, "%s: %s", ini->path, what);
    return ncm_fail(ini->error, "%s:%u: %s", ini->path, line, what);
}

static const char *title_of(const struct ncm_section *section, char title[TITLE_SIZE])
{
    const char *const *names = section->names;

    snprintf(title, TITLE_SIZE, "[%s%s%s%s%s%s%s]", section->kind->name, *names[0] ? " " : "",
             names[0], *names[1] ? " " : "", names[1], *names[2] ? " " : "", names[2]);
    return title;
}

static bool is_comment(char c)
{
    return c == ';' || c == '#';
}

/* If a quotation starts here, its last quote mark; else NULL. Both marks are `*width` bytes. */
static char *closing_quote(char *text, size_t *width)
{
    static const char *const pairs[][2] = {
        {"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}};

    for (size_t i = 0; i < NCM_COUNT(pairs); i++) {
        *width = strlen(pairs[i][0]);
        if (strncmp(text, pairs[i][0], *width) == 0)
            return strstr(text + *width, pairs[i][1]);
    }
    return NULL;
}

/* A comment begins after a space, or right after a quoted value, but not inside one. */
static void cut_comment(char *line)
{
    char *start = line + strcspn(line, "=:"), *quote, *end;
    size_t width;

    start += *start ? 1 + strspn(start + 1, " ") : 0;
    quote = closing_quote(start, &width);
    end = quote ? quote + width : start;
    while (*end && !(is_comment(*end) && (end[-1] == ' ' || (quote && end == quote + width))))
        end++;
    *end = '\0';
}

/* A value without its spaces, and any quotes around the whole of it. */
static char *unquote(char *value)
{
    size_t width;
    char *start = ncm_text_trim(value), *quote = closing_quote(start, &width);

    if (!quote || quote[width] != '\0')
        return start;
    *quote = '\0';
    return ncm_text_trim(start + width);
}

char *ncm_ini_next_item(char **list)
{
    char *item;

    do
        item = strsep(list, " ,\"'");
    while (item && !*item);
    return item;
}

static bool unknown_kind(const struct ncm_ini *ini, unsigned line, const char *word)
{
    struct ncm_guess guess = {.typed = word};

    for (const struct ncm_section_kind *kind = ini->kinds; kind->name; kind++)
        ncm_guess_offer(&guess, kind->name);
    ncm_ini_fail(ini, line, "unknown section \"%.64s\"%s", word, guess.hint);
    if (!guess.best)
        ncm_error_add(ini->error, "; a %s has:", ini->noun);
    for (const struct ncm_section_kind *kind = ini->kinds; kind->name && !guess.best; kind++)
        ncm_error_add(ini->error, " %s", kind->form);
    return false;
}

static bool add_section(struct ncm_ini *ini, unsigned line, char *title)
{
    struct ncm_section section = {ini->kinds, {"", "", ""}, line, ini->n_entries, 0};
    char *end = strchr(title, ']'), *word;
    unsigned count = 0;

    if (!end)
        return ncm_ini_fail(ini, line, "the section title has no closing \"]\"");
    *end = '\0';
    end = ncm_text_trim(end + 1);
    if (*end && !is_comment(*end))
        return ncm_ini_fail(ini, line, "unexpected text after \"]\"; a key takes its own line");
    word = ncm_ini_next_item(&title);
    if (!word)
        return ncm_ini_fail(ini, line, "the section title is empty");
    while (section.kind->name && strcasecmp(word, section.kind->name) != 0 &&
           !(section.kind->alias && strcasecmp(word, section.kind->alias) == 0))
        section.kind++;
    if (!section.kind->name)
        return unknown_kind(ini, line, word);
    while ((word = ncm_ini_next_item(&title)) &&
           count < section.kind->n_names + section.kind->names_link)
        section.names[count++] = word;
    if (word || count < section.kind->n_names)
        return ncm_ini_fail(
            ini, line, "in a %s, this section is written %s%s", ini->noun, section.kind->form,
            word && section.kind->names_link ? ", with at most one more word to name the link"
                                             : "");
    for (unsigned i = 0; i < count; i++) {
        char name[NCM_NAME_SIZE];
        struct ncm_error why;

        if (!ncm_parse_name(section.names[i], name, &why))
            return ncm_ini_fail(ini, line, "%s", why.text);
    }
    *NCM_APPEND(ini->sections, ini->n_sections) = section;
    return true;
}

static bool unknown_key(const struct ncm_ini *ini, unsigned line, const struct ncm_section *section,
                        const char *key)
{
    struct ncm_guess guess = {.typed = key};
    struct ncm_error hint = {"; its keys are:"};
    char title[TITLE_SIZE];

    for (const struct ncm_property *property = section->kind->properties; property->key;
         property++) {
        ncm_guess_offer(&guess, property->key);
        ncm_error_add(&hint, " %s", property->key);
    }
    for (const struct ncm_section_kind *kind = ini->kinds; kind->name; kind++)
        if (ncm_property_find(kind->properties, key)) {
            ncm_fail(&hint, "; it belongs in %s", kind->form);
            break;
        }
    return ncm_ini_fail(ini, line, "unknown key \"%.64s\" in %s%s", key, title_of(section, title),
                        guess.best ? guess.hint : hint.text);
}

/* Any other message would quote what may be a secret key, and so put it in a log. */
static bool is_no_secret(const struct ncm_ini *ini, unsigned line, const char *text)
{
    return !ncm_key_decode(NULL, text) ||
           ncm_ini_fail(
               ini, line,
               "this looks like a network key or a private key; it belongs in a file of its own, "
               "which key_file or private_key_file names. A neighbour's key goes in its "
               "public_key");
}

static bool add_entry(struct ncm_ini *ini, unsigned line, const char *key, char *value)
{
    struct ncm_section *section = ini->n_sections ? &ini->sections[ini->n_sections - 1] : NULL;
    struct ncm_entry entry = {.value = value, .line = line};
    const struct ncm_entry *first;
    char title[TITLE_SIZE];

    /* A public_key looks the same, even one that is misspelt or misplaced. */
    if (strncasecmp(key, "pub", 3) != 0 && !is_no_secret(ini, line, value))
        return false;
    if (!section)
        return ncm_ini_fail(
            ini, line, "key \"%.64s\" comes before any section; put it under a title such as %s",
            key, ini->kinds->form);
    entry.property = ncm_property_find(section->kind->properties, key);
    if (!entry.property)
        return unknown_key(ini, line, section, key);
    first = ncm_ini_entry(ini, section, entry.property->key);
    if (first)
        return ncm_ini_fail(ini, line,
                            "duplicate key \"%s\" in %s; the first is on line %u; remove one",
                            entry.property->key, title_of(section, title), first->line);
    if (!entry.value[0])
        return ncm_ini_fail(ini, line, "%s has no value; give one%s", entry.property->key,
                            entry.property->required ? "" : ", or remove the line");
    if (entry.property->type != NCM_PROPERTY_TEXT && strchr("\"'", entry.value[0]))
        return ncm_ini_fail(ini, line, "%s: quotes must enclose the whole value",
                            entry.property->key);
    if (entry.property->type != NCM_PROPERTY_PATH && strpbrk(entry.value, ";#"))
        return ncm_ini_fail(ini, line,
                            "%s: \"%.64s\" has \"%c\"; a comment needs a space before it",
                            entry.property->key, entry.value, *strpbrk(entry.value, ";#"));
    entry.value = ncm_text_join(value, "");
    *NCM_APPEND(ini->entries, ini->n_entries) = entry;
    section->n_entries++;
    return true;
}

/* Gives inih as much of a line as it will keep: what fits its buffer, up to any ";". */
static char *hand_over(struct reader *reader, char *line, char *buffer, size_t size)
{
    size_t length = strcspn(line, "=:"), padding = 0;

    /* Padding after the key must not push the separator out. */
    while (padding < length && line[length - padding - 1] == ' ')
        padding++;
    line = memmove(line + padding, line, length - padding);
    length = NCM_MIN(strcspn(line, ";"), size - sizeof "\r\n");
    while (length > 0 && line[length - 1] == ' ')
        length--;
    snprintf(buffer, size, "%.*s\n", (int)length, line);
    reader->overflow = line + length;
    return buffer;
}

static char *read_line(char *buffer, int size, void *context)
{
    struct reader *reader = context;

    while (!reader->failed && !reader->overflow && reader->rest) {
        char *line = ncm_text_trim(strsep(&reader->rest, "\n"));

        reader->line++;
        if (line[0] == '[') {
            reader->failed = !add_section(reader->ini, reader->line, line + 1);
        } else if (line[0] && !is_comment(line[0])) {
            cut_comment(line);
            reader->failed = !is_no_secret(reader->ini, reader->line, ncm_text_trim(line));
            if (!reader->failed)
                return hand_over(reader, line, buffer, (size_t)size);
        }
    }
    return NULL;
}

static int take_property(void *context, const char *section, const char *key, const char *value)
{
    struct reader *reader = context;
    char *whole;

    (void)section;
    if (!key || !value)
        return 0;
    whole = ncm_text_join(value, reader->overflow);
    reader->failed = !add_entry(reader->ini, reader->line, key, unquote(whole));
    reader->overflow = NULL;
    free(whole);
    return 1;
}

static int compare_titles(const void *first, const void *second)
{
    const struct ncm_section *a = first, *b = second;
    int order = (int)(a->kind - b->kind);

    for (size_t i = 0; order == 0 && i < NCM_COUNT(a->names); i++)
        order = strcmp(a->names[i], b->names[i]);
    return order;
}

static int compare_titles_and_lines(const void *first, const void *second)
{
    const struct ncm_section *a = first, *b = second;
    int order = compare_titles(a, b);

    return order != 0 ? order : NCM_COMPARE(a->line, b->line);
}

static bool sort_sections(struct ncm_ini *ini)
{
    ini->sorted = ncm_alloc(ini->n_sections, sizeof *ini->sorted);
    memcpy(ini->sorted, ini->sections, ini->n_sections * sizeof *ini->sorted);
    qsort(ini->sorted, ini->n_sections, sizeof *ini->sorted, compare_titles_and_lines);
    for (unsigned i = 1; i < ini->n_sections; i++) {
        const struct ncm_section *section = &ini->sorted[i];
        char title[TITLE_SIZE];

        if (compare_titles(section - 1, section) == 0)
            return ncm_ini_fail(
                ini, section->line,
                "duplicate section %s; the first is on line %u; merge the two, or rename one",
                title_of(section, title), section[-1].line);
    }
    return true;
}

bool ncm_ini_parse(struct ncm_ini *ini, const void *bytes, size_t length)
{
    struct reader reader = {.ini = ini};

    ini->text = reader.rest = ncm_text_decode(bytes, length, ini->path, ini->error);
    if (!ini->text)
        return false;
    if (ini_parse_stream(read_line, &reader, take_property, &reader) != 0 || reader.overflow)
        return ncm_ini_fail(ini, reader.line,
                            "expected \"key = value\" on one line, a [section] or a comment");
    if (reader.failed)
        return false;
    if (ini->n_sections == 0)
        return ncm_ini_fail(ini, 0, "is empty; expected a %s", ini->noun);
    return sort_sections(ini);
}

void ncm_ini_free(struct ncm_ini *ini)
{
    for (unsigned i = 0; i < ini->n_entries; i++)
        free(ini->entries[i].value);
    free(ini->text);
    free(ini->sections);
    free(ini->sorted);
    free(ini->entries);
}

const struct ncm_section *ncm_ini_section(const struct ncm_ini *ini,
                                          const struct ncm_section_kind *kind, const char *first,
                                          const char *second, const char *third)
{
    struct ncm_section key = {.kind = kind, .names = {first, second, third}};

    return bsearch(&key, ini->sorted, ini->n_sections, sizeof key, compare_titles);
}

const struct ncm_entry *ncm_ini_entry(const struct ncm_ini *ini, const struct ncm_section *section,
                                      const char *key)
{
    for (unsigned i = 0; i < section->n_entries; i++)
        if (strcmp(ini->entries[section->first_entry + i].property->key, key) == 0)
            return &ini->entries[section->first_entry + i];
    return NULL;
}

/* Adds to the error what the key is for. Returns false. */
static bool explain(const struct ncm_ini *ini, const struct ncm_property *property)
{
    return property->meaning &&
           ncm_error_add(ini->error, "; %s is %s", property->key, property->meaning);
}

bool ncm_ini_fill(const struct ncm_ini *ini, const struct ncm_section *section, void *object)
{
    char title[TITLE_SIZE];

    for (unsigned i = 0; i < section->n_entries; i++) {
        const struct ncm_entry *entry = &ini->entries[section->first_entry + i];
        struct ncm_error why;

        if (!ncm_property_parse(entry->property, entry->value, object, &why))
            return ncm_ini_fail(ini, entry->line, "%s: %s", entry->property->key, why.text) ||
                   explain(ini, entry->property);
    }
    for (const struct ncm_property *property = section->kind->properties; property->key; property++)
        if (property->required && !ncm_ini_entry(ini, section, property->key))
            return ncm_ini_fail(ini, section->line, "%s lacks the key \"%s\"",
                                title_of(section, title), property->key) ||
                   explain(ini, property);
    return true;
}
