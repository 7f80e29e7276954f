#include "model/plan.h"

#include <stdlib.h>
#include <string.h>

void ncm_plan_free(struct ncm_plan *plan)
{
    for (unsigned i = 0; i < plan->n_edges; i++)
        free(plan->edges[i].beta);
    free(plan->edges);
    memset(plan, 0, sizeof *plan);
}

struct ncm_plan_edge *ncm_plan_add_edge(struct ncm_plan *plan, const char *from, const char *to,
                                        unsigned lane, double cost)
{
    struct ncm_plan_edge *edge = NCM_APPEND(plan->edges, plan->n_edges);

    ncm_copy_text(edge->from, sizeof edge->from, from);
    ncm_copy_text(edge->to, sizeof edge->to, to);
    edge->lane = lane;
    edge->cost = cost;
    memset(edge->f, NCM_NO_FLOW, sizeof edge->f);
    return edge;
}

void ncm_plan_serve(struct ncm_plan_edge *edge, unsigned terminal, unsigned flow)
{
    edge->f[terminal] = (uint8_t)flow;
}

bool ncm_plan_has_input(const struct ncm_plan_edge *edge, const char *from, unsigned lane)
{
    for (unsigned i = 0; i < edge->n_beta; i++)
        if (edge->beta[i].lane == lane && strcmp(edge->beta[i].from, from) == 0)
            return true;
    return false;
}

void ncm_plan_add_input(struct ncm_plan_edge *edge, const char *from, unsigned lane)
{
    struct ncm_plan_input *input;

    if (ncm_plan_has_input(edge, from, lane))
        return;
    input = NCM_APPEND(edge->beta, edge->n_beta);
    ncm_copy_text(input->from, sizeof input->from, from);
    input->lane = lane;
}

unsigned ncm_plan_flow(struct ncm_plan *plan, const char *name)
{
    return ncm_names_intern(plan->flows, sizeof *plan->flows, &plan->n_flows, NCM_MAX_FLOWS, name);
}

unsigned ncm_plan_terminal(struct ncm_plan *plan, const char *name)
{
    return ncm_names_intern(plan->terminals, sizeof *plan->terminals, &plan->n_terminals,
                            NCM_MAX_TERMINALS, name);
}

bool ncm_plan_absorb(struct ncm_plan *plan, const struct ncm_plan *part)
{
    unsigned flows[NCM_MAX_FLOWS], terminals[NCM_MAX_TERMINALS];

    plan->scheme = part->scheme;
    for (unsigned p = 0; p < part->n_flows; p++) {
        flows[p] = ncm_plan_flow(plan, part->flows[p]);
        if (flows[p] == NCM_MAX_FLOWS)
            return false;
    }
    for (unsigned t = 0; t < part->n_terminals; t++) {
        terminals[t] = ncm_plan_terminal(plan, part->terminals[t]);
        if (terminals[t] == NCM_MAX_TERMINALS)
            return false;
    }
    for (unsigned i = 0; i < part->n_edges; i++) {
        const struct ncm_plan_edge *from = &part->edges[i];
        struct ncm_plan_edge *to =
            ncm_plan_add_edge(plan, from->from, from->to, from->lane, from->cost);

        NCM_EACH_FLOW (p, ncm_flows_common(from->x, ncm_flows_range(0, part->n_flows)))
            ncm_flows_add(&to->x, flows[p]);
        for (unsigned t = 0; t < part->n_terminals; t++)
            if (from->f[t] < part->n_flows)
                to->f[terminals[t]] = (uint8_t)flows[from->f[t]];
        for (unsigned k = 0; k < from->n_beta; k++)
            ncm_plan_add_input(to, from->beta[k].from, from->beta[k].lane);
    }
    return true;
}

double ncm_plan_cost(const struct ncm_plan *plan)
{
    double cost = 0;

    for (unsigned i = 0; i < plan->n_edges; i++)
        cost += plan->edges[i].cost;
    return cost;
}

static int compare_edges(const void *first, const void *second)
{
    const struct ncm_plan_edge *a = first, *b = second;
    int order = strcmp(a->from, b->from);

    if (order == 0)
        order = strcmp(a->to, b->to);
    return order != 0 ? order : NCM_COMPARE(a->lane, b->lane);
}

struct ncm_plan_edge *ncm_plan_sorted_edges(const struct ncm_plan *plan)
{
    struct ncm_plan_edge *edges = ncm_alloc(plan->n_edges, sizeof *edges);

    for (unsigned i = 0; i < plan->n_edges; i++)
        edges[i] = plan->edges[i];
    qsort(edges, plan->n_edges, sizeof *edges, compare_edges);
    return edges;
}

int ncm_plan_find_edge(const struct ncm_plan_edge *sorted, unsigned count, const char *from,
                       const char *to, unsigned lane)
{
    struct ncm_plan_edge key = {.lane = lane};
    const struct ncm_plan_edge *found;

    ncm_copy_text(key.from, sizeof key.from, from);
    ncm_copy_text(key.to, sizeof key.to, to);
    found = bsearch(&key, sorted, count, sizeof key, compare_edges);
    return found ? (int)(found - sorted) : -1;
}
