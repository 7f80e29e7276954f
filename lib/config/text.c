#include "config/text.h"

#include <ctype.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* By the byte-order mark or, as our files begin with ASCII, by where the zeros are. */
static const char *wide_encoding(const uint8_t *bytes, size_t length)
{
    if (length < 4 || length % 2 != 0)
        return NULL;
    if (memcmp(bytes, "\xff\xfe\0\0", 4) == 0 || (bytes[0] && memcmp(bytes + 1, "\0\0\0", 3) == 0))
        return "UTF-32LE";
    if (memcmp(bytes, "\0\0\xfe\xff", 4) == 0 || (bytes[3] && memcmp(bytes, "\0\0\0", 3) == 0))
        return "UTF-32BE";
    if (memcmp(bytes, "\xff\xfe", 2) == 0 || (bytes[0] && !bytes[1]))
        return "UTF-16LE";
    if (memcmp(bytes, "\xfe\xff", 2) == 0 || (!bytes[0] && bytes[1]))
        return "UTF-16BE";
    return NULL;
}

bool ncm_text_is_wide(const void *bytes, size_t length)
{
    return wide_encoding(bytes, length) != NULL;
}

/* `to` has room for twice `*length`, which becomes the length of the result. */
static bool convert(char *to, const void *from, size_t *length, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    char *in = (char *)from, *out = to;
    size_t room = 2 * *length;
    bool done;

    if ((intptr_t)converter == -1)
        return false;
    done = iconv(converter, &in, length, &out, &room) != (size_t)-1;
    iconv_close(converter);
    *length = (size_t)(out - to);
    return done;
}

static void normalise(char *text)
{
    static const struct {
        const char *from;
        char to; /* 0: nothing */
    } swaps[] = {
        {"\r\r\n", '\n'}, {"\r\n", '\n'},  {"\r", '\n'},    {"\t", ' '},     {"\f", ' '},
        {"\v", ' '},      {"\u00a0", ' '}, {"\u202f", ' '}, {"\u3000", ' '}, {"\ufeff", 0},
        {"\u200b", 0},    {"\x1a", 0}, /* the end-of-file mark of DOS */
    };
    char *out = text;

    while (*text) {
        size_t i = *text >= ' ' && *text <= '~' ? NCM_COUNT(swaps) : 0;

        while (i < NCM_COUNT(swaps) && strncmp(text, swaps[i].from, strlen(swaps[i].from)) != 0)
            i++;
        if (i == NCM_COUNT(swaps)) {
            *out++ = *text++;
            continue;
        }
        text += strlen(swaps[i].from);
        if (swaps[i].to)
            *out++ = swaps[i].to;
    }
    *out = '\0';
}

char *ncm_text_decode(const void *bytes, size_t length, const char *path, struct ncm_error *error)
{
    const char *encoding = wide_encoding(bytes, length);
    char *text = ncm_alloc((encoding ? 2 * length : length) + 1, 1);

    if (!encoding && length > 0)
        memcpy(text, bytes, length);
    if (encoding && !convert(text, bytes, &length, encoding))
        ncm_fail(error, "%s: begins as %s but is not; save it as UTF-8", path, encoding);
    else if (strlen(text) != length)
        ncm_fail(error, "%s: is not a text file: it holds a zero byte; save it as plain text",
                 path);
    else {
        normalise(text);
        return text;
    }
    free(text);
    return NULL;
}

/* The bytes of the printable character that starts here, or 0. */
static size_t printable_width(const uint8_t *text)
{
    static const uint32_t least[] = {[2] = 0xa0, [3] = 0x800, [4] = 0x10000};
    size_t width = text[0] >= 0xf0 ? 4 : text[0] >= 0xe0 ? 3 : 2;
    uint32_t code = text[0] & (0xffu >> width);

    if (text[0] < 0xc0)
        return text[0] >= ' ' && text[0] <= '~';
    for (size_t i = 1; i < width; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3fu);
    }
    return code >= least[width] && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) ? width : 0;
}

void ncm_text_make_printable(char *text)
{
    while (*text) {
        size_t width = printable_width((const uint8_t *)text);

        if (width == 0)
            *text++ = '?';
        text += width;
    }
}

char *ncm_text_trim(char *text)
{
    size_t length;

    text += strspn(text, " \n");
    length = strlen(text);
    while (length > 0 && strchr(" \n", text[length - 1]))
        text[--length] = '\0';
    return text;
}

char *ncm_text_join(const char *first, const char *second)
{
    char *text = ncm_alloc(strlen(first) + strlen(second) + 1, 1);

    stpcpy(stpcpy(text, first), second);
    return text;
}

FILE *ncm_text_open(char **text, size_t *length)
{
    FILE *out = open_memstream(text, length);

    if (!out)
        abort(); /* out of memory, as in ncm_alloc() */
    return out;
}

enum {
    LONGEST_WORD = 32
};

/* Edits from one word to another, whatever the case; swapping two letters is one edit. */
static size_t edit_distance(const char *a, size_t n, const char *b, size_t m)
{
    size_t edits[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};

    for (size_t i = 0; i <= n; i++)
        for (size_t j = 0; j <= m; j++) {
            size_t best = i + j;

            if (i > 0 && j > 0) {
                best = edits[i - 1][j - 1] +
                       (tolower((uint8_t)a[i - 1]) != tolower((uint8_t)b[j - 1]));
                best = NCM_MIN(best, NCM_MIN(edits[i - 1][j], edits[i][j - 1]) + 1);
            }
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = NCM_MIN(best, edits[i - 2][j - 2] + 1);
            edits[i][j] = best;
        }
    return edits[n][m];
}

void ncm_guess_offer(struct ncm_guess *guess, const char *word)
{
    size_t typed = strlen(guess->typed), length = strlen(word), distance;

    if (typed > LONGEST_WORD || length > LONGEST_WORD)
        return;
    distance = edit_distance(guess->typed, typed, word, length);
    if (distance > length / 3 && !(typed >= 3 && strcasestr(word, guess->typed)))
        return;
    if (guess->best && guess->distance <= distance)
        return;
    guess->best = word;
    guess->distance = distance;
    snprintf(guess->hint, sizeof guess->hint, "; did you mean \"%s\"?", word);
}
