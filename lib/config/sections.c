/*
 * inih splits keys from values. It would also cut long lines and titles, take an indented key for
 * a continuation, and skip empty sections, all in silence. So our line reader takes the titles,
 * indentation and comments itself, and values come from the whole line.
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
    TITLE_SIZE = 96
};

struct reader {
    struct ncm_ini *ini;
    char *rest; /* of the text; NULL at its end */
    unsigned line;
    char *pending; /* the line that inih has, until it reports its key */
    bool failed;
};

bool ncm_ini_fail(const struct ncm_ini *ini, unsigned line, const char *format, ...)
{
    char what[sizeof ini->error->text];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    ncm_text_make_printable(what); /* it may quote the file */
    if (line == 0)
        return ncm_fail(ini->error, "%s: %s", ini->path, what);
    return ncm_fail(ini->error, "%s:%u: %s", ini->path, line, what);
}

static const char *title_of(const struct ncm_section *section, char title[TITLE_SIZE])
{
    snprintf(title, TITLE_SIZE, "[%s%s%s%s%s]", section->kind->name, *section->names[0] ? " " : "",
             section->names[0], *section->names[1] ? " " : "", section->names[1]);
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

/* A value without its comment, its spaces, and any quotes around the whole of it. */
static char *bare_value(char *text)
{
    char *start = text + strspn(text, " ");
    size_t width;
    char *quote = closing_quote(start, &width);
    char *end = quote ? quote + width : start;

    while (*end && !(is_comment(*end) && (end[-1] == ' ' || (quote && end == quote + width))))
        end++;
    *end = '\0';
    start = ncm_text_trim(start);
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
    char forms[200] = "";

    for (const struct ncm_section_kind *kind = ini->kinds; kind->name; kind++) {
        size_t used = strlen(forms);

        ncm_guess_offer(&guess, kind->name);
        snprintf(forms + used, sizeof forms - used, " %s", kind->form);
    }
    if (guess.best)
        return ncm_ini_fail(ini, line, "unknown section \"%.64s\"%s", word, guess.hint);
    return ncm_ini_fail(ini, line, "unknown section \"%.64s\"; a %s has:%s", word, ini->noun,
                        forms);
}

static bool add_section(struct ncm_ini *ini, unsigned line, char *title)
{
    struct ncm_section section = {ini->kinds, {"", ""}, line, ini->n_entries, 0};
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
    while ((word = ncm_ini_next_item(&title)) && count < section.kind->n_names)
        section.names[count++] = word;
    if (word || count < section.kind->n_names)
        return ncm_ini_fail(ini, line, "in a %s, this section is written %s", ini->noun,
                            section.kind->form);
    for (unsigned i = 0; i < count; i++) {
        char name[NCM_NAME_SIZE];
        struct ncm_error why;

        if (!ncm_parse_name(section.names[i], name, &why))
            return ncm_ini_fail(ini, line, "%s", why.text);
    }
    *NCM_APPEND(ini->sections, ini->n_sections) = section;
    return true;
}

static const struct ncm_field *find_field(const struct ncm_section_kind *kind, const char *key)
{
    for (const struct ncm_field *field = kind->fields; field->key; field++)
        if (strcasecmp(field->key, key) == 0)
            return field;
    return NULL;
}

static bool unknown_key(const struct ncm_ini *ini, unsigned line, const struct ncm_section *section,
                        const char *key)
{
    struct ncm_guess guess = {.typed = key};
    char title[TITLE_SIZE], hint[200] = "; its keys are:";

    for (const struct ncm_field *field = section->kind->fields; field->key; field++) {
        size_t used = strlen(hint);

        ncm_guess_offer(&guess, field->key);
        snprintf(hint + used, sizeof hint - used, " %s", field->key);
    }
    for (const struct ncm_section_kind *kind = ini->kinds; kind->name; kind++)
        if (find_field(kind, key)) {
            snprintf(hint, sizeof hint, "; it belongs in %s", kind->form);
            break;
        }
    return ncm_ini_fail(ini, line, "unknown key \"%.64s\" in %s%s", key, title_of(section, title),
                        guess.best ? guess.hint : hint);
}

static bool add_entry(struct ncm_ini *ini, unsigned line, const char *key, char *text)
{
    struct ncm_section *section = ini->n_sections ? &ini->sections[ini->n_sections - 1] : NULL;
    struct ncm_entry entry = {.value = bare_value(strpbrk(text, "=:") + 1), .line = line};
    const struct ncm_entry *first;
    uint8_t secret[NCM_KEY_SIZE];
    char title[TITLE_SIZE];

    /* Any other message would quote it, and so put it in a log. */
    if (ncm_key_decode(secret, text) || ncm_key_decode(secret, entry.value))
        return ncm_ini_fail(ini, line,
                            "this looks like a network key; it belongs in a file of its own, "
                            "which key_file names");
    if (!section)
        return ncm_ini_fail(ini, line, "key \"%.64s\" comes before any section", key);
    entry.field = find_field(section->kind, key);
    if (!entry.field)
        return unknown_key(ini, line, section, key);
    first = ncm_ini_entry(ini, section, entry.field->key);
    if (first)
        return ncm_ini_fail(ini, line, "duplicate key \"%s\" in %s; the first is on line %u",
                            entry.field->key, title_of(section, title), first->line);
    if (!entry.value[0])
        return ncm_ini_fail(ini, line, "%s has no value", entry.field->key);
    if (entry.field->type != NCM_FIELD_TEXT && strchr("\"'", entry.value[0]))
        return ncm_ini_fail(ini, line, "%s: quotes must enclose the whole value", entry.field->key);
    if (entry.field->type != NCM_FIELD_PATH && strpbrk(entry.value, ";#"))
        return ncm_ini_fail(ini, line,
                            "%s: \"%.64s\" has \"%c\"; a comment needs a space before it",
                            entry.field->key, entry.value, *strpbrk(entry.value, ";#"));
    *NCM_APPEND(ini->entries, ini->n_entries) = entry;
    section->n_entries++;
    return true;
}

static char *read_line(char *buffer, int size, void *context)
{
    struct reader *reader = context;

    while (!reader->failed && !reader->pending && reader->rest) {
        char *line = ncm_text_trim(strsep(&reader->rest, "\n"));

        reader->line++;
        if (line[0] == '[') {
            reader->failed = !add_section(reader->ini, reader->line, line + 1);
        } else if (line[0] && !is_comment(line[0])) {
            /* Padding before the separator must not push it out of the buffer. */
            size_t key = strcspn(line, "=:"), room = (size_t)size - 3;

            snprintf(buffer, (size_t)size, "%.*s%.1s\n", (int)NCM_MIN(key, room), line, line + key);
            reader->pending = line;
            return buffer;
        }
    }
    return NULL;
}

static int take_key(void *context, const char *section, const char *key, const char *value)
{
    struct reader *reader = context;

    (void)section;
    if (!key || !value)
        return 0;
    reader->failed = !add_entry(reader->ini, reader->line, key, reader->pending);
    reader->pending = NULL;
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

    return order != 0 ? order : (a->line > b->line) - (a->line < b->line);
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
            return ncm_ini_fail(ini, section->line, "duplicate section %s; the first is on line %u",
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
    if (ini_parse_stream(read_line, &reader, take_key, &reader) != 0 || reader.pending)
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
    free(ini->text);
    free(ini->sections);
    free(ini->sorted);
    free(ini->entries);
}

const struct ncm_section *ncm_ini_section(const struct ncm_ini *ini,
                                          const struct ncm_section_kind *kind, const char *first,
                                          const char *second)
{
    struct ncm_section key = {.kind = kind, .names = {first, second}};

    return bsearch(&key, ini->sorted, ini->n_sections, sizeof key, compare_titles);
}

const struct ncm_entry *ncm_ini_entry(const struct ncm_ini *ini, const struct ncm_section *section,
                                      const char *key)
{
    for (unsigned i = 0; i < section->n_entries; i++)
        if (strcmp(ini->entries[section->first_entry + i].field->key, key) == 0)
            return &ini->entries[section->first_entry + i];
    return NULL;
}

bool ncm_ini_fill(const struct ncm_ini *ini, const struct ncm_section *section, void *object)
{
    char title[TITLE_SIZE];

    for (unsigned i = 0; i < section->n_entries; i++) {
        const struct ncm_entry *entry = &ini->entries[section->first_entry + i];
        struct ncm_error why;

        if (!ncm_field_parse(entry->field, entry->value, object, &why))
            return ncm_ini_fail(ini, entry->line, "%s: %s", entry->field->key, why.text);
    }
    for (const struct ncm_field *field = section->kind->fields; field->key; field++)
        if (field->required && !ncm_ini_entry(ini, section, field->key))
            return ncm_ini_fail(ini, section->line, "%s lacks the key \"%s\"",
                                title_of(section, title), field->key);
    return true;
}
