#include "plan_json.h"

#include <stdlib.h>

#include "field.h"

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

unsigned plan_flow_names(const struct ncm_plan *plan, ncm_flowset set,
                         const char *names[NCM_MAX_FLOWS])
{
    unsigned count = 0;

    for (; set; set &= set - 1)
        names[count++] = plan->flows[ncm_flow_first(set)];
    qsort(names, count, sizeof *names, compare_names);
    return count;
}

static json_t *x_json(const struct ncm_plan *plan, const struct ncm_plan_edge *edge)
{
    const char *names[NCM_MAX_FLOWS];
    unsigned count = plan_flow_names(plan, edge->x, names);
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

json_t *plan_json_edges(const struct ncm_plan *plan)
{
    struct ncm_plan_edge *edges = ncm_plan_sorted_edges(plan);
    json_t *list = json_array();

    for (unsigned i = 0; i < plan->n_edges; i++) {
        const struct ncm_plan_edge *edge = &edges[i];

        json_array_append_new(list, json_pack("{ss ss si so so so so}", "from", edge->from, "to",
                                              edge->to, "lane", (int)edge->lane, "cost",
                                              field_of_number(edge->cost), "x", x_json(plan, edge),
                                              "f", f_json(plan, edge), "beta", beta_json(edge)));
    }
    free(edges);
    return list;
}
