#include "status/plan_json.h"

#include <stdlib.h>

#include "status/json_value.h"

static int compare_inputs(const void *first, const void *second)
{
    const struct ncm_plan_input *a = first, *b = second;
    int order = strcmp(a->from, b->from);

    if (order == 0)
        order = strcmp(a->link, b->link);
    return order != 0 ? order : NCM_COMPARE(a->lane, b->lane);
}

unsigned ncm_plan_flow_names(const struct ncm_plan *plan, ncm_flowset set,
                             const char *names[NCM_MAX_FLOWS])
{
    unsigned count = 0;

    NCM_EACH_FLOW (flow, set)
        names[count++] = plan->flows[flow];
    qsort(names, count, sizeof *names, ncm_names_compare);
    return count;
}

static json_t *flows_json(const struct ncm_plan *plan, ncm_flowset flows)
{
    const char *names[NCM_MAX_FLOWS];
    unsigned count = ncm_plan_flow_names(plan, flows, names);
    json_t *list = json_array();

    for (unsigned i = 0; i < count; i++)
        json_array_append_new(list, json_string(names[i]));
    return list;
}

static json_t *f_json(const struct ncm_plan *plan, const struct ncm_plan_edge *edge)
{
    struct named_path {
        const char *terminal, *flow; /* sorted by the first */
    } *paths = ncm_alloc(edge->n_f, sizeof *paths);
    json_t *f = json_object();

    for (unsigned i = 0; i < edge->n_f; i++)
        paths[i] =
            (struct named_path){plan->terminals[edge->f[i].terminal], plan->flows[edge->f[i].flow]};
    qsort(paths, edge->n_f, sizeof *paths, ncm_names_compare);
    for (unsigned i = 0; i < edge->n_f; i++)
        json_object_set_new(f, paths[i].terminal, json_string(paths[i].flow));
    free(paths);
    return f;
}

/* NULL if the edge has no spare. */
static json_t *spare_json(const struct ncm_plan *plan, const struct ncm_plan_edge *edge)
{
    json_t *spare = edge->n_spares ? json_object() : NULL;

    for (unsigned i = 0; i < edge->n_spares;) {
        unsigned terminal = edge->spares[i].terminal;
        ncm_flowset flows = NCM_NO_FLOWS;

        for (; i < edge->n_spares && edge->spares[i].terminal == terminal; i++)
            ncm_flows_add(&flows, edge->spares[i].flow);
        json_object_set_new(spare, plan->terminals[terminal], flows_json(plan, flows));
    }
    return spare;
}

/* For json_pack()'s "s*", which leaves out the name of a link that has none. */
static const char *link_name(const char *name)
{
    return name[0] ? name : NULL;
}

static json_t *beta_json(const struct ncm_plan_edge *edge)
{
    struct ncm_plan_input *inputs = ncm_alloc(edge->n_beta, sizeof *inputs);
    json_t *beta = json_array();

    for (unsigned i = 0; i < edge->n_beta; i++)
        inputs[i] = edge->beta[i];
    qsort(inputs, edge->n_beta, sizeof *inputs, compare_inputs);
    for (unsigned i = 0; i < edge->n_beta; i++)
        json_array_append_new(beta,
                              json_pack("{ss ss* si}", "from", inputs[i].from, "link",
                                        link_name(inputs[i].link), "lane", (int)inputs[i].lane));
    free(inputs);
    return beta;
}

json_t *ncm_plan_json_edges(const struct ncm_plan *plan)
{
    struct ncm_plan_edge *edges = ncm_plan_sorted_edges(plan);
    json_t *list = json_array();

    for (unsigned i = 0; i < plan->n_edges; i++) {
        const struct ncm_plan_edge *edge = &edges[i];

        json_array_append_new(list,
                              json_pack("{ss ss ss* si so so so so* so}", "from", edge->from, "to",
                                        edge->to, "link", link_name(edge->link), "lane",
                                        (int)edge->lane, "cost", ncm_json_number(edge->cost), "x",
                                        flows_json(plan, edge->x), "f", f_json(plan, edge), "spare",
                                        spare_json(plan, edge), "beta", beta_json(edge)));
    }
    free(edges);
    return list;
}

static unsigned read_flow(struct ncm_plan *plan, const json_t *name)
{
    return ncm_plan_flow(plan, json_is_string(name) ? json_string_value(name) : "");
}

static void read_spares(struct ncm_plan *plan, struct ncm_plan_edge *edge,
                        const char *terminal_name, const json_t *flows)
{
    NCM_JSON_EACH (name, flows) {
        unsigned flow = read_flow(plan, name), terminal = ncm_plan_terminal(plan, terminal_name);

        if (flow < NCM_MAX_FLOWS && terminal < NCM_MAX_TERMINALS)
            ncm_plan_add_spare(edge, terminal, flow);
    }
}

static void read_edge(struct ncm_plan *plan, const json_t *from)
{
    struct ncm_plan_edge *edge = ncm_plan_add_edge(
        plan, ncm_json_get_text(from, "from"), ncm_json_get_text(from, "to"),
        ncm_json_get_text(from, "link"), (unsigned)ncm_json_get_count(from, "lane"),
        ncm_json_get_number(from, "cost"));
    json_t *f = json_object_get(from, "f"), *value;
    const char *key;

    NCM_JSON_EACH (name, json_object_get(from, "x")) {
        unsigned flow = read_flow(plan, name);

        if (flow < NCM_MAX_FLOWS)
            ncm_flows_add(&edge->x, flow);
    }
    json_object_foreach (f, key, value) {
        unsigned flow = ncm_plan_flow(plan, ncm_json_get_text(f, key));
        unsigned terminal = ncm_plan_terminal(plan, key);

        if (flow < NCM_MAX_FLOWS && terminal < NCM_MAX_TERMINALS)
            ncm_plan_serve(edge, terminal, flow);
    }
    json_object_foreach (json_object_get(from, "spare"), key, value)
        read_spares(plan, edge, key, value);
    NCM_JSON_EACH (input, json_object_get(from, "beta"))
        ncm_plan_add_input(edge, ncm_json_get_text(input, "from"), ncm_json_get_text(input, "link"),
                           (unsigned)ncm_json_get_count(input, "lane"));
}

void ncm_plan_add_json_edges(struct ncm_plan *plan, const json_t *edges)
{
    NCM_JSON_EACH (edge, edges)
        read_edge(plan, edge);
}
