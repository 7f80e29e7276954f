#include "model/plan.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

_Static_assert(NCM_MAX_FLOWS <= UINT16_MAX && NCM_MAX_TERMINALS <= UINT16_MAX,
               "a plan numbers flows and terminals in 16 bits");

void ncm_plan_free(struct ncm_plan *plan)
{
    for (unsigned i = 0; i < plan->n_edges; i++) {
        free(plan->edges[i].f);
        free(plan->edges[i].spares);
        free(plan->edges[i].beta);
    }
    free(plan->edges);
    free(plan->flows);
    free(plan->terminals);
    free(plan->flows_by_name);
    free(plan->terminals_by_name);
    memset(plan, 0, sizeof *plan);
}

struct ncm_plan_edge *ncm_plan_add_edge(struct ncm_plan *plan, const char *from, const char *to,
                                        const char *link, unsigned lane, double cost)
{
    struct ncm_plan_edge *edge = NCM_APPEND(plan->edges, plan->n_edges);

    ncm_copy_text(edge->from, sizeof edge->from, from);
    ncm_copy_text(edge->to, sizeof edge->to, to);
    ncm_copy_text(edge->link, sizeof edge->link, link);
    edge->lane = lane;
    edge->cost = cost;
    return edge;
}

/* Where a terminal's path is in f, or would go. */
static unsigned path_place(const struct ncm_plan_edge *edge, unsigned terminal)
{
    unsigned low = 0, high = edge->n_f;

    while (low < high) {
        unsigned middle = (low + high) / 2;

        if (edge->f[middle].terminal < terminal)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void ncm_plan_serve(struct ncm_plan_edge *edge, unsigned terminal, unsigned flow)
{
    unsigned at = path_place(edge, terminal);

    if (at == edge->n_f || edge->f[at].terminal != terminal) {
        edge->f = ncm_grow(edge->f, edge->n_f, sizeof *edge->f);
        memmove(edge->f + at + 1, edge->f + at, (edge->n_f++ - at) * sizeof *edge->f);
    }
    edge->f[at] = (struct ncm_plan_path){(uint16_t)terminal, (uint16_t)flow};
}

unsigned ncm_plan_served(const struct ncm_plan_edge *edge, unsigned terminal)
{
    unsigned at = path_place(edge, terminal);

    return at < edge->n_f && edge->f[at].terminal == terminal ? edge->f[at].flow : NCM_MAX_FLOWS;
}

/* Returns whether a spare is on the edge, and sets where it is in the list, or would go. */
static bool spare_place(const struct ncm_plan_edge *edge, unsigned terminal, unsigned flow,
                        unsigned *at)
{
    for (*at = 0; *at < edge->n_spares; ++*at) {
        struct ncm_plan_path spare = edge->spares[*at];

        if (spare.terminal > terminal || (spare.terminal == terminal && spare.flow >= flow))
            return spare.terminal == terminal && spare.flow == flow;
    }
    return false;
}

bool ncm_plan_has_spare(const struct ncm_plan_edge *edge, unsigned terminal, unsigned flow)
{
    unsigned at;

    return spare_place(edge, terminal, flow, &at);
}

void ncm_plan_add_spare(struct ncm_plan_edge *edge, unsigned terminal, unsigned flow)
{
    unsigned at;

    if (spare_place(edge, terminal, flow, &at))
        return;
    edge->spares = ncm_grow(edge->spares, edge->n_spares, sizeof *edge->spares);
    memmove(edge->spares + at + 1, edge->spares + at,
            (edge->n_spares++ - at) * sizeof *edge->spares);
    edge->spares[at] = (struct ncm_plan_path){(uint16_t)terminal, (uint16_t)flow};
}

bool ncm_plan_has_input(const struct ncm_plan_edge *edge, const char *from, const char *link,
                        unsigned lane)
{
    for (unsigned i = 0; i < edge->n_beta; i++)
        if (edge->beta[i].lane == lane && strcmp(edge->beta[i].from, from) == 0 &&
            strcmp(edge->beta[i].link, link) == 0)
            return true;
    return false;
}

void ncm_plan_add_input(struct ncm_plan_edge *edge, const char *from, const char *link,
                        unsigned lane)
{
    struct ncm_plan_input *input;

    if (ncm_plan_has_input(edge, from, link, lane))
        return;
    input = NCM_APPEND(edge->beta, edge->n_beta);
    ncm_copy_text(input->from, sizeof input->from, from);
    ncm_copy_text(input->link, sizeof input->link, link);
    input->lane = lane;
}

/* Returns whether a name is in a list, and sets where it is in `by_name`, or would go. */
static bool name_place(ncm_plan_name *names, const uint16_t *by_name, unsigned count,
                       const char *name, unsigned *at)
{
    for (*at = 0; *at < count;) {
        unsigned middle = (*at + count) / 2;
        int order = strncmp(names[by_name[middle]], name, sizeof *names - 1);

        if (order == 0) {
            *at = middle;
            return true;
        }
        if (order < 0)
            *at = middle + 1;
        else
            count = middle;
    }
    return false;
}

static unsigned intern(ncm_plan_name **names, uint16_t **by_name, unsigned *count, unsigned limit,
                       const char *name)
{
    unsigned at;

    if (name_place(*names, *by_name, *count, name, &at))
        return (*by_name)[at];
    if (*count == limit)
        return limit;
    *names = ncm_grow(*names, *count, sizeof **names);
    ncm_copy_text((*names)[*count], sizeof **names, name);
    *by_name = ncm_grow(*by_name, *count, sizeof **by_name);
    memmove(*by_name + at + 1, *by_name + at, (*count - at) * sizeof **by_name);
    (*by_name)[at] = (uint16_t)*count;
    return (*count)++;
}

unsigned ncm_plan_flow(struct ncm_plan *plan, const char *name)
{
    return intern(&plan->flows, &plan->flows_by_name, &plan->n_flows, NCM_MAX_FLOWS, name);
}

unsigned ncm_plan_terminal(struct ncm_plan *plan, const char *name)
{
    return intern(&plan->terminals, &plan->terminals_by_name, &plan->n_terminals, NCM_MAX_TERMINALS,
                  name);
}

unsigned ncm_plan_find_flow(const struct ncm_plan *plan, const char *name)
{
    unsigned at;

    return name_place(plan->flows, plan->flows_by_name, plan->n_flows, name, &at)
               ? plan->flows_by_name[at]
               : plan->n_flows;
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
            ncm_plan_add_edge(plan, from->from, from->to, from->link, from->lane, from->cost);

        NCM_EACH_FLOW (p, ncm_flows_common(from->x, ncm_flows_range(0, part->n_flows)))
            ncm_flows_add(&to->x, flows[p]);
        for (unsigned k = 0; k < from->n_f; k++)
            if (from->f[k].terminal < part->n_terminals && from->f[k].flow < part->n_flows)
                ncm_plan_serve(to, terminals[from->f[k].terminal], flows[from->f[k].flow]);
        for (unsigned k = 0; k < from->n_spares; k++)
            if (from->spares[k].terminal < part->n_terminals &&
                from->spares[k].flow < part->n_flows)
                ncm_plan_add_spare(to, terminals[from->spares[k].terminal],
                                   flows[from->spares[k].flow]);
        for (unsigned k = 0; k < from->n_beta; k++)
            ncm_plan_add_input(to, from->beta[k].from, from->beta[k].link, from->beta[k].lane);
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

void ncm_plan_edge_name(const struct ncm_plan_edge *edge, char name[NCM_EDGE_NAME_SIZE])
{
    snprintf(name, NCM_EDGE_NAME_SIZE, "%s -> %s%s%s", edge->from, edge->to,
             edge->link[0] ? " by " : "", edge->link);
}

static int compare_links(const struct ncm_plan_edge *edge, const char *from, const char *to,
                         const char *link)
{
    int order = strcmp(edge->from, from);

    if (order == 0)
        order = strcmp(edge->to, to);
    return order != 0 ? order : strcmp(edge->link, link);
}

static int compare_edges(const void *first, const void *second)
{
    const struct ncm_plan_edge *a = first, *b = second;
    int order = compare_links(a, b->from, b->to, b->link);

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

unsigned ncm_plan_find_lanes(const struct ncm_plan_edge *sorted, unsigned count, const char *from,
                             const char *to, const char *link, unsigned *n_lanes)
{
    unsigned first = 0;

    for (unsigned high = count; first < high;) {
        unsigned middle = (first + high) / 2;

        if (compare_links(&sorted[middle], from, to, link) < 0)
            first = middle + 1;
        else
            high = middle;
    }
    for (*n_lanes = 0;
         first + *n_lanes < count && compare_links(&sorted[first + *n_lanes], from, to, link) == 0;)
        ++*n_lanes;
    return first;
}

int ncm_plan_find_edge(const struct ncm_plan_edge *sorted, unsigned count, const char *from,
                       const char *to, const char *link, unsigned lane)
{
    unsigned n_lanes, first = ncm_plan_find_lanes(sorted, count, from, to, link, &n_lanes);

    for (unsigned i = first; i < first + n_lanes; i++)
        if (sorted[i].lane == lane)
            return (int)i;
    return -1;
}

int ncm_plan_find_input(const struct ncm_plan_edge *sorted, unsigned count,
                        const struct ncm_plan_edge *edge, unsigned input)
{
    const struct ncm_plan_input *from = &edge->beta[input];

    return ncm_plan_find_edge(sorted, count, from->from, edge->from, from->link, from->lane);
}
