/* Text in columns. */
#pragma once

#include <stdio.h>

#define CLI_RATE_TEXT_SIZE 24

/* Write lines to `rows`, the headings first, with a tab between cells. */
struct cli_table {
    FILE *rows;
    char *text;
    size_t length;
};

void cli_table_open(struct cli_table *table, const char *headings);

/* Prints a blank line and the table, or nothing if it has only headings, and frees it. */
void cli_table_print(struct cli_table *table, FILE *out);

/* "12.3 Mbit/s". Returns `text`. */
const char *cli_rate_text(char text[CLI_RATE_TEXT_SIZE], double rate_bps);
