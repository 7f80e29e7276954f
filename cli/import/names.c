#include "cli/import/names.h"

#include <ctype.h>
#include <iconv.h>
#include <locale.h>
#include <string.h>
#include <strings.h>

/* Drops accents. What has no ASCII form becomes "?", or is left as it is without a UTF-8 locale. */
static void transliterate(char *to, size_t size, const char *from)
{
    locale_t locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t previous = uselocale(locale);
    iconv_t converter = iconv_open("ASCII//TRANSLIT", "UTF-8");
    size_t left = strlen(from), room = size - 1;
    char *in = (char *)from;

    if ((intptr_t)converter != -1) {
        iconv(converter, &in, &left, &to, &room);
        iconv_close(converter);
    }
    ncm_copy_text(to, room + 1, in);
    uselocale(previous);
    if (locale)
        freelocale(locale);
}

struct cli_name cli_name_from(const char *label)
{
    struct cli_name name = {{0}};
    size_t length = 0;
    char ascii[512];

    transliterate(ascii, sizeof ascii, label);
    for (const char *c = ascii; *c && length < NCM_NAME_SIZE - 1; c++)
        if (isalnum((uint8_t)*c))
            name.text[length++] = *c;
        else if (*c != '\'' && length > 0 && isalnum((uint8_t)name.text[length - 1]))
            name.text[length++] = *c == '-' ? '-' : '_';
    if (length > 0 && !isalnum((uint8_t)name.text[length - 1]))
        name.text[length - 1] = '\0';
    return name;
}

static bool is_among(const struct cli_name *names, unsigned count, const char *text)
{
    for (unsigned i = 0; i < count; i++)
        if (strcasecmp(names[i].text, text) == 0)
            return true;
    return false;
}

/* A repeated name gets its place in the list, or the next number that is free. */
unsigned cli_names_make_distinct(struct cli_name *names, unsigned count)
{
    unsigned number = 1, renamed = 0;

    for (unsigned i = 0; i < count; i++) {
        struct cli_name name;

        if (!is_among(names, i, names[i].text))
            continue;
        number = NCM_MAX(number, i);
        do
            snprintf(name.text, sizeof name.text, "%.25s_%u", names[i].text, number++ % 100000);
        while (is_among(names, count, name.text));
        names[i] = name;
        renamed++;
    }
    return renamed;
}
