#include "cli/common/plan_output.h"

#include <stdlib.h>
#include <string.h>

#include "config/text.h"
#include "status/columns.h"
#include "status/json_value.h"
#include "status/plan_json.h"

/* Enough for any cost to read back within a millionth, and few enough to hide rounding. */
#define COST_DIGITS 15

/* A wider cell pushes the rest of its own row along, rather than widen every row. */
#define MAX_CELL_WIDTH 60

json_t *cli_plan_json(const struct ncm_plan *plan)
{
    return json_pack("{ss so so}", "scheme", ncm_scheme_name(plan->scheme), "cost",
                     ncm_json_number(ncm_plan_cost(plan)), "edges", ncm_plan_json_edges(plan));
}

void cli_print_json(json_t *value)
{
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_ENCODE_ANY | JSON_REAL_PRECISION(COST_DIGITS));
    putchar('\n');
    json_decref(value);
}

/* One end of an edge, the link's name if it has one and, unless it is the first, the lane. */
static void write_end(FILE *out, const json_t *edge, const char *end)
{
    json_int_t lane = json_integer_value(json_object_get(edge, "lane"));
    const char *link = json_string_value(json_object_get(edge, "link"));

    fputs(json_string_value(json_object_get(edge, end)), out);
    if (link)
        fprintf(out, "[%s]", link);
    if (lane > 0)
        fprintf(out, "#%d", (int)lane);
}

/* Ends a cell of this width. Once one in the row has been too wide, the rest keep to no column. */
static void end_cell(FILE *out, int width, bool *ragged)
{
    *ragged |= width > MAX_CELL_WIDTH;
    fputs(*ragged ? "  " : "\t", out);
}

/* Returns the width, as does the next. */
static int write_flows(FILE *out, const json_t *flows, const char *separator)
{
    int width = 0;

    for (size_t i = 0; i < json_array_size(flows); i++)
        width +=
            fprintf(out, "%s%s", i ? separator : "", json_string_value(json_array_get(flows, i)));
    return width;
}

/* Terminals, each with a flow or a list of flows. */
static int write_paths(FILE *out, json_t *paths)
{
    const char *terminal;
    json_t *flows;
    int width = 0;

    json_object_foreach (paths, terminal, flows) {
        width += fprintf(out, "%s%s:%s", width ? " " : "", terminal,
                         json_is_string(flows) ? json_string_value(flows) : "");
        width += write_flows(out, flows, ",");
    }
    return width ? width : fprintf(out, "-");
}

/* From the JSON, which is already in order. */
static void write_row(FILE *out, const json_t *edge, bool with_spares)
{
    json_t *beta = json_object_get(edge, "beta");
    bool ragged = false;

    fprintf(out, "%s -> ", json_string_value(json_object_get(edge, "from")));
    write_end(out, edge, "to");
    fprintf(out, "\t%.10g\t", json_number_value(json_object_get(edge, "cost")));
    end_cell(out, write_flows(out, json_object_get(edge, "x"), "+"), &ragged);
    end_cell(out, write_paths(out, json_object_get(edge, "f")), &ragged);
    if (with_spares)
        end_cell(out, write_paths(out, json_object_get(edge, "spare")), &ragged);
    fputs(json_array_size(beta) ? "" : "-", out);
    for (size_t i = 0; i < json_array_size(beta); i++) {
        fputs(i ? " " : "", out);
        write_end(out, json_array_get(beta, i), "from");
    }
    fputc('\n', out);
}

void cli_plan_text(FILE *out, const struct ncm_plan *plan)
{
    json_t *edges = ncm_plan_json_edges(plan);
    struct ncm_columns columns;
    unsigned mixed = 0, spared = 0;
    size_t length;
    char *text;
    FILE *lines = ncm_text_open(&text, &length);

    for (unsigned i = 0; i < plan->n_edges; i++) {
        mixed += ncm_flows_several(plan->edges[i].x);
        spared += plan->edges[i].n_spares > 0;
    }
    ncm_columns_open(&columns, spared ? "EDGE\tCOST\tX\tF (TERMINAL:FLOW)\tSPARE\tBETA (INPUTS)"
                                      : "EDGE\tCOST\tX\tF (TERMINAL:FLOW)\tBETA (INPUTS)");
    for (unsigned i = 0; i < plan->n_edges; i++)
        write_row(columns.rows, json_array_get(edges, i), spared > 0);
    ncm_columns_print(&columns, lines);
    fclose(lines);
    fprintf(out, "%sCost %.10g under %s: %u edge%s, %u with mixed flows", text + strspn(text, "\n"),
            ncm_plan_cost(plan), ncm_scheme_name(plan->scheme), plan->n_edges,
            plan->n_edges == 1 ? "" : "s", mixed);
    if (spared)
        fprintf(out, ", %u with spares", spared);
    fputs(".\n", out);
    free(text);
    json_decref(edges);
}
