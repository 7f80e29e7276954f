/* Text in columns. */
#pragma once

#include <stdio.h>

/* Write lines to `rows`, the headings first, with a tab between cells. */
struct ncm_columns {
    FILE *rows;
    char *text;
    size_t length;
};

void ncm_columns_open(struct ncm_columns *columns, const char *headings);

/* Prints a blank line and the rows, or nothing if it has only headings, and frees it. */
void ncm_columns_print(struct ncm_columns *columns, FILE *out);
