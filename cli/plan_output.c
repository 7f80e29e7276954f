#include "plan_output.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "config/text.h"
#include "table.h"

/* Enough for any cost to read back within a millionth, and few enough to hide rounding. */
#define COST_DIGITS 15

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static int compare_inputs(const void *first, const void *second)
{
    const struct ncm_plan_input *a = first, *b = second;
    int order = strcmp(a->from, b->from);

    return order != 0 ? order : (a->lane > b->lane) - (a->lane < b->lane);
}

unsigned cli_plan_flow_names(const struct ncm_plan *plan, ncm_flowset set,
                             const char *names[NCM_MAX_FLOWS])
{
    unsigned count = 0;

    for (; set; set &= set - 1)
        names[count++] = plan->flows[ncm_flow_first(set)];
    qsort(names, count, sizeof *names, compare_names);
    return count;
}

json_t *cli_number_json(double number)
{
    bool whole = number == floor(number) && fabs(number) < 1e15;

    return whole ? json_integer((json_int_t)number) : json_real(number);
}

static json_t *x_json(const struct ncm_plan *plan, const struct ncm_plan_edge *edge)
{
    const char *names[NCM_MAX_FLOWS];
    unsigned count = cli_plan_flow_names(plan, edge->x, names);
    json_t *x = json_array();

    for (unsigned i = 0; i < count; i++)
        json_array_append_new(x, json_string(names[i]));
    return x;
}

static json_t *f_json(const struct ncm_plan *plan, const struct ncm_plan_edge *edge)
{
    const char *terminals[NCM_MAX_TERMINALS];
    unsigned count = 0;
    json_t *f = json_object();

    for (unsigned t = 0; t < plan->n_terminals; t++)
        if (edge->f[t] != NCM_NO_FLOW)
            terminals[count++] = plan->terminals[t];
    qsort(terminals, count, sizeof *terminals, compare_names);
    for (unsigned i = 0; i < count; i++) {
        size_t t = (size_t)(terminals[i] - (const char *)plan->terminals) / NCM_NAME_SIZE;

        json_object_set_new(f, terminals[i], json_string(plan->flows[edge->f[t]]));
    }
    return f;
}

static json_t *beta_json(const struct ncm_plan_edge *edge)
{
    struct ncm_plan_input *inputs = ncm_alloc(edge->n_beta, sizeof *inputs);
    json_t *beta = json_array();

    for (unsigned i = 0; i < edge->n_beta; i++)
        inputs[i] = edge->beta[i];
    qsort(inputs, edge->n_beta, sizeof *inputs, compare_inputs);
    for (unsigned i = 0; i < edge->n_beta; i++)
        json_array_append_new(
            beta, json_pack("{ss si}", "from", inputs[i].from, "lane", (int)inputs[i].lane));
    free(inputs);
    return beta;
}

static json_t *edges_json(const struct ncm_plan *plan)
{
    struct ncm_plan_edge *edges = ncm_plan_sorted_edges(plan);
    json_t *list = json_array();

    for (unsigned i = 0; i < plan->n_edges; i++) {
        const struct ncm_plan_edge *edge = &edges[i];

        json_array_append_new(list, json_pack("{ss ss si so so so so}", "from", edge->from, "to",
                                              edge->to, "lane", (int)edge->lane, "cost",
                                              cli_number_json(edge->cost), "x", x_json(plan, edge),
                                              "f", f_json(plan, edge), "beta", beta_json(edge)));
    }
    free(edges);
    return list;
}

json_t *cli_plan_json(const struct ncm_plan *plan)
{
    return json_pack("{ss so so}", "scheme", ncm_scheme_name(plan->scheme), "cost",
                     cli_number_json(ncm_plan_cost(plan)), "edges", edges_json(plan));
}

void cli_print_json(json_t *value)
{
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_ENCODE_ANY | JSON_REAL_PRECISION(COST_DIGITS));
    putchar('\n');
    json_decref(value);
}

/* One end of an edge and, unless it is the first, the lane. */
static void write_end(FILE *out, const json_t *edge, const char *end)
{
    json_int_t lane = json_integer_value(json_object_get(edge, "lane"));

    fputs(json_string_value(json_object_get(edge, end)), out);
    if (lane > 0)
        fprintf(out, "#%d", (int)lane);
}

/* From the JSON, which is already in order. */
static void write_row(FILE *out, const json_t *edge)
{
    json_t *x = json_object_get(edge, "x"), *f = json_object_get(edge, "f");
    json_t *beta = json_object_get(edge, "beta");

    fprintf(out, "%s -> ", json_string_value(json_object_get(edge, "from")));
    write_end(out, edge, "to");
    fprintf(out, "\t%.10g\t", json_number_value(json_object_get(edge, "cost")));
    for (size_t i = 0; i < json_array_size(x); i++)
        fprintf(out, "%s%s", i ? "+" : "", json_string_value(json_array_get(x, i)));
    fputc('\t', out);
    for (void *at = json_object_iter(f); at; at = json_object_iter_next(f, at))
        fprintf(out, "%s%s:%s", at == json_object_iter(f) ? "" : " ", json_object_iter_key(at),
                json_string_value(json_object_iter_value(at)));
    fputs(json_array_size(beta) ? "" : "\t-", out);
    for (size_t i = 0; i < json_array_size(beta); i++) {
        fputc(i ? ' ' : '\t', out);
        write_end(out, json_array_get(beta, i), "from");
    }
    fputc('\n', out);
}

void cli_plan_table(FILE *out, const struct ncm_plan *plan)
{
    json_t *edges = edges_json(plan);
    struct cli_table table;
    unsigned mixed = 0;
    size_t length;
    char *text;
    FILE *lines = ncm_text_open(&text, &length);

    cli_table_open(&table, "EDGE\tCOST\tX\tF (TERMINAL:FLOW)\tBETA (INPUTS)");
    for (unsigned i = 0; i < plan->n_edges; i++) {
        write_row(table.rows, json_array_get(edges, i));
        mixed += ncm_flow_count(plan->edges[i].x) > 1;
    }
    cli_table_print(&table, lines);
    fclose(lines);
    fprintf(out, "%sCost %.10g under %s: %u edge%s, %u with mixed flows.\n",
            text + strspn(text, "\n"), ncm_plan_cost(plan), ncm_scheme_name(plan->scheme),
            plan->n_edges, plan->n_edges == 1 ? "" : "s", mixed);
    free(text);
    json_decref(edges);
}
