#include "table.h"

#include <stdlib.h>
#include <string.h>

#include "config/text.h"

#define MAX_COLUMNS 16

void cli_table_open(struct cli_table *table, const char *headings)
{
    table->rows = ncm_text_open(&table->text, &table->length);
    fprintf(table->rows, "%s\n", headings);
}

/* With no `out`, only widens the columns. A row's last cell may run past its column. */
static void lay_out(const char *text, int widths[MAX_COLUMNS], FILE *out)
{
    for (unsigned column = 0; *text;) {
        int length = (int)strcspn(text, "\t\n");
        bool last = text[length] != '\t';

        if (!last)
            widths[column] = NCM_MAX(widths[column], length + 2);
        if (out)
            fprintf(out, "%-*.*s%s", last ? 0 : widths[column], length, text, last ? "\n" : "");
        column = last ? 0 : NCM_MIN(column + 1, MAX_COLUMNS - 1);
        text += length + (text[length] != '\0');
    }
}

void cli_table_print(struct cli_table *table, FILE *out)
{
    int widths[MAX_COLUMNS] = {0};

    fclose(table->rows);
    if (strcspn(table->text, "\n") + 1 < table->length) {
        fputc('\n', out);
        lay_out(table->text, widths, NULL);
        lay_out(table->text, widths, out);
    }
    free(table->text);
}

const char *cli_rate_text(char text[CLI_RATE_TEXT_SIZE], double rate_bps)
{
    static const char *const prefixes[] = {"", "k", "M", "G"};
    unsigned prefix = 0;

    while (rate_bps >= 999.5 && prefix + 1 < NCM_COUNT(prefixes)) {
        rate_bps /= 1000;
        prefix++;
    }
    snprintf(text, CLI_RATE_TEXT_SIZE, "%.3g %sbit/s", rate_bps, prefixes[prefix]);
    return text;
}
