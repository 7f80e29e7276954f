/* Files as editors save them, to plain text. A message begins with the path. */
#pragma once

#include <stdio.h>

#include "util/base.h"

/*
 * Returns the text for free(), or NULL. UTF-16 and UTF-32 become UTF-8, every line ends with LF
 * alone, and what looks like a space, or like nothing, becomes that.
 */
char *ncm_text_decode(const void *bytes, size_t length, const char *path, struct ncm_error *error);

/* Whether it is UTF-16 or UTF-32. */
bool ncm_text_is_wide(const void *bytes, size_t length);

/* Replaces with "?" each byte of a control character, or of what is not UTF-8. */
void ncm_text_make_printable(char *text);

/* Cuts the spaces off both ends, in place. */
char *ncm_text_trim(char *text);

/* One text after another, for free(). */
char *ncm_text_join(const char *first, const char *second);

/* A stream into memory, as open_memstream(), but never NULL. */
FILE *ncm_text_open(char **text, size_t *length);

/* Of the words offered, finds the one that a mistyped word most likely meant. */
struct ncm_guess {
    const char *typed;
    const char *best; /* NULL: none is close */
    size_t distance;
    char hint[64]; /* to end a message with: empty, or `; did you mean "BEST"?` */
};

void ncm_guess_offer(struct ncm_guess *guess, const char *word);
