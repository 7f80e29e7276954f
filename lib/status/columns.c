#include "status/columns.h"

#include <stdlib.h>
#include <string.h>

#include "config/text.h"

#define MAX_COLUMNS 16

void ncm_columns_open(struct ncm_columns *columns, const char *headings)
{
    columns->rows = ncm_text_open(&columns->text, &columns->length);
    fprintf(columns->rows, "%s\n", headings);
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

void ncm_columns_print(struct ncm_columns *columns, FILE *out)
{
    int widths[MAX_COLUMNS] = {0};

    fclose(columns->rows);
    if (strcspn(columns->text, "\n") + 1 < columns->length) {
        fputc('\n', out);
        lay_out(columns->text, widths, NULL);
        lay_out(columns->text, widths, out);
    }
    free(columns->text);
}
