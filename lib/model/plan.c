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

void ncm_plan_add_input(struct ncm_plan_edge *edge, const char *from, unsigned lane)
{
    struct ncm_plan_input *input;

    for (unsigned i = 0; i < edge->n_beta; i++)
        if (edge->beta[i].lane == lane && strcmp(edge->beta[i].from, from) == 0)
            return;
    input = NCM_APPEND(edge->beta, edge->n_beta);
    ncm_copy_text(input->from, sizeof input->from, from);
    input->lane = lane;
}

/* The index of a name in a list of `size`-byte names, to which a new one is added if it fits. */
static unsigned intern(char *list, size_t size, unsigned *count, unsigned limit, const char *name)
{
    unsigned i = 0;

    while (i < *count && strcmp(list + i * size, name) != 0)
        i++;
    if (i == *count && i < limit)
        ncm_copy_text(list + (*count)++ * size, size, name);
    return i;
}

bool ncm_plan_absorb(struct ncm_plan *plan, const struct ncm_plan *part)
{
    unsigned flows[NCM_MAX_FLOWS], terminals[NCM_MAX_TERMINALS];

    plan->scheme = part->scheme;
    for (unsigned p = 0; p < part->n_flows; p++) {
        flows[p] = intern((char *)plan->flows, NCM_UNIT_NAME_SIZE, &plan->n_flows, NCM_MAX_FLOWS,
                          part->flows[p]);
        if (flows[p] == NCM_MAX_FLOWS)
            return false;
    }
    for (unsigned t = 0; t < part->n_terminals; t++) {
        terminals[t] = intern((char *)plan->terminals, NCM_NAME_SIZE, &plan->n_terminals,
                              NCM_MAX_TERMINALS, part->terminals[t]);
        if (terminals[t] == NCM_MAX_TERMINALS)
            return false;
    }
    for (unsigned i = 0; i < part->n_edges; i++) {
        const struct ncm_plan_edge *from = &part->edges[i];
        struct ncm_plan_edge *to =
            ncm_plan_add_edge(plan, from->from, from->to, from->lane, from->cost);

        for (unsigned p = 0; p < part->n_flows; p++)
            to->x |= from->x & ncm_flow_bit(p) ? ncm_flow_bit(flows[p]) : 0;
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
    return order != 0 ? order : (a->lane > b->lane) - (a->lane < b->lane);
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
