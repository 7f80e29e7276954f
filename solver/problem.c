#include "problem.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The most steps in one arc's cost. Beyond it, the simplex method cannot tell sums apart. */
#define MAX_WEIGHT 1e12

static int compare_arcs(const void *first, const void *second)
{
    const struct ncm_arc *a = first, *b = second;

    if (a->from != b->from)
        return NCM_COMPARE(a->from, b->from);
    return a->to != b->to ? NCM_COMPARE(a->to, b->to) : strcmp(a->link, b->link);
}

/* Two one-way links of one name that are each other's opposite fail as one. */
static void join_risks(struct ncm_problem *problem)
{
    for (struct ncm_arc *arc = problem->arcs; arc < problem->arcs + problem->n_arcs; arc++) {
        struct ncm_arc back = {.from = arc->to, .to = arc->from, .link = arc->link};
        const struct ncm_arc *opposite =
            bsearch(&back, problem->arcs, problem->n_arcs, sizeof back, compare_arcs);

        if (opposite)
            arc->risk = NCM_MIN(arc->risk, opposite->risk);
    }
    problem->n_risks = problem->network->n_nodes + problem->network->n_links;
}

static void list_arcs(struct ncm_problem *problem)
{
    const struct ncm_network *network = problem->network;

    problem->arcs = ncm_alloc(2 * network->n_links, sizeof *problem->arcs);
    for (unsigned i = 0; i < network->n_links; i++) {
        const struct ncm_network_link *link = &network->links[i];
        /* Each used lane has a path on it, and no terminal has two paths of a flow on a link. */
        struct ncm_arc arc = {.from = link->from,
                              .to = link->to,
                              .link = link->name,
                              .risk = network->n_nodes + i,
                              .lanes =
                                  NCM_MIN(link->capacity, network->n_terminals * network->n_units),
                              .cost = link->cost};

        problem->arcs[problem->n_arcs++] = arc;
        arc.from = link->to;
        arc.to = link->from;
        if (link->duplex)
            problem->arcs[problem->n_arcs++] = arc;
    }
    qsort(problem->arcs, problem->n_arcs, sizeof *problem->arcs, compare_arcs);
}

static void index_arcs(struct ncm_problem *problem)
{
    unsigned n_nodes = problem->network->n_nodes;

    problem->first_out = ncm_alloc(n_nodes + 1, sizeof *problem->first_out);
    problem->first_in = ncm_alloc(n_nodes + 1, sizeof *problem->first_in);
    problem->in = ncm_alloc(problem->n_arcs, sizeof *problem->in);
    for (unsigned a = 0; a < problem->n_arcs; a++) {
        struct ncm_arc *arc = &problem->arcs[a];

        arc->first_edge = problem->n_edges;
        problem->n_edges += arc->lanes;
        problem->first_out[arc->from + 1]++;
        problem->first_in[arc->to]++;
    }
    for (unsigned v = 0; v < n_nodes; v++) {
        problem->first_out[v + 1] += problem->first_out[v];
        problem->first_in[v + 1] += problem->first_in[v];
    }
    problem->arc_of = ncm_alloc(problem->n_edges, sizeof *problem->arc_of);
    for (unsigned a = problem->n_arcs; a-- > 0;) {
        const struct ncm_arc *arc = &problem->arcs[a];

        problem->in[--problem->first_in[arc->to]] = a;
        for (unsigned lane = 0; lane < arc->lanes; lane++)
            problem->arc_of[arc->first_edge + lane] = a;
    }
}

/* The step is the largest decimal that divides every cost. */
static void weigh_arcs(struct ncm_problem *problem)
{
    double dearest = 1e-30, scale, divisor = 0;

    for (unsigned a = 0; a < problem->n_arcs; a++)
        dearest = fmax(dearest, problem->arcs[a].cost);
    scale = pow(10, floor(log10(MAX_WEIGHT / dearest)));
    for (unsigned a = 0; a < problem->n_arcs; a++)
        for (double rest = round(problem->arcs[a].cost * scale); rest > 0;) {
            double next = fmod(divisor, rest);

            divisor = rest;
            rest = next;
        }
    divisor = fmax(divisor, 1);
    for (unsigned a = 0; a < problem->n_arcs; a++)
        problem->arcs[a].weight = round(problem->arcs[a].cost * scale) / divisor;
    problem->step = divisor / scale;
}

static void group_flows(struct ncm_problem *problem)
{
    const struct ncm_network *network = problem->network;
    ncm_flowset demanded = NCM_NO_FLOWS, shared = NCM_NO_FLOWS;

    for (unsigned t = 0; t < network->n_terminals; t++) {
        problem->demands[t] = ncm_network_remote_demands(network, t);
        problem->spared[t] = ncm_flows_common(problem->demands[t], network->terminals[t].protect);
        problem->protects |= ncm_flows_any(problem->spared[t]);
        problem->n_paths +=
            ncm_flows_count(problem->demands[t]) + ncm_flows_count(problem->spared[t]);
        ncm_flows_unite(&shared, ncm_flows_common(demanded, problem->demands[t]));
        ncm_flows_unite(&shared, problem->spared[t]);
        ncm_flows_unite(&demanded, problem->demands[t]);
    }
    problem->unicast = ncm_flows_minus(demanded, shared);
    for (unsigned t = 0; t < network->n_terminals; t++) {
        problem->own[t] =
            ncm_flows_common(demanded, ncm_network_sourced(network, network->terminals[t].node));
        if (ncm_flows_any(problem->demands[t]))
            problem->foreign[t] = ncm_flows_minus(demanded, problem->own[t]);
    }
    NCM_EACH_FLOW (p, demanded) {
        const struct ncm_network_flow *flow = ncm_network_flow_of(network, p);

        problem->source[p] = flow->source;
        problem->siblings[p] = ncm_flows_range(flow->first_unit, flow->units);
        problem->alike[p] = ncm_flows_common(demanded, ncm_network_alike(network, p));
    }
}

void ncm_problem_init(struct ncm_problem *problem, const struct ncm_network *network)
{
    *problem =
        (struct ncm_problem){.network = network,
                             .source = ncm_alloc(network->n_units, sizeof *problem->source),
                             .siblings = ncm_alloc(network->n_units, sizeof *problem->siblings),
                             .alike = ncm_alloc(network->n_units, sizeof *problem->alike),
                             .demands = ncm_alloc(network->n_terminals, sizeof *problem->demands),
                             .spared = ncm_alloc(network->n_terminals, sizeof *problem->spared),
                             .own = ncm_alloc(network->n_terminals, sizeof *problem->own),
                             .foreign = ncm_alloc(network->n_terminals, sizeof *problem->foreign)};
    list_arcs(problem);
    join_risks(problem);
    index_arcs(problem);
    weigh_arcs(problem);
    group_flows(problem);
}

void ncm_problem_free(struct ncm_problem *problem)
{
    free(problem->arcs);
    free(problem->first_out);
    free(problem->in);
    free(problem->first_in);
    free(problem->arc_of);
    free(problem->source);
    free(problem->siblings);
    free(problem->alike);
    free(problem->demands);
    free(problem->spared);
    free(problem->own);
    free(problem->foreign);
}

ncm_flowset ncm_problem_decodable(const struct ncm_problem *problem, enum ncm_scheme scheme,
                                  unsigned terminal)
{
    return scheme == NCM_EXPAND ? problem->foreign[terminal] : problem->demands[terminal];
}

ncm_flowset ncm_problem_tolerated(const struct ncm_problem *problem, enum ncm_scheme scheme,
                                  unsigned terminal, unsigned flow)
{
    if (scheme == NCM_TWO_STEP)
        return problem->alike[flow];
    /* Were a flow with no spare mixed in, its loss would take the protected one along. */
    if (scheme == NCM_MIXING && ncm_flows_has(problem->spared[terminal], flow))
        return ncm_flows_union(problem->spared[terminal], problem->own[terminal]);
    if (scheme != NCM_ROUTING)
        return ncm_flows_union(ncm_problem_decodable(problem, scheme, terminal),
                               problem->own[terminal]);
    /* A terminal's working paths never meet, so flows with no other need not be told apart. */
    if (ncm_flows_has(problem->unicast, flow))
        return ncm_flows_common(problem->unicast, problem->demands[terminal]);
    return ncm_flows_one(flow);
}

/* Whether a usable arc leads into `node` (or out of it), other than from (or to) `except`. */
static bool continues(const struct ncm_problem *problem, const bool *usable, bool inward,
                      unsigned node, unsigned except)
{
    const unsigned *first = inward ? problem->first_in : problem->first_out;

    for (unsigned i = first[node]; i < first[node + 1]; i++) {
        unsigned a = inward ? problem->in[i] : i;

        if (usable[a] && (inward ? problem->arcs[a].from : problem->arcs[a].to) != except)
            return true;
    }
    return false;
}

void ncm_problem_usable(const struct ncm_problem *problem, unsigned terminal, ncm_flowset flows,
                        bool *usable)
{
    unsigned sink = problem->network->terminals[terminal].node, sources = 0;
    bool *is_source = ncm_alloc(problem->network->n_nodes, sizeof *is_source);
    bool trimmed = true;

    NCM_EACH_FLOW (p, flows) {
        sources += !is_source[problem->source[p]];
        is_source[problem->source[p]] = true;
    }
    for (unsigned a = 0; a < problem->n_arcs; a++)
        usable[a] =
            problem->arcs[a].from != sink && (sources > 1 || !is_source[problem->arcs[a].to]);
    while (trimmed) {
        trimmed = false;
        for (unsigned a = 0; a < problem->n_arcs; a++) {
            unsigned from = problem->arcs[a].from, to = problem->arcs[a].to;

            if (!usable[a] || ((is_source[from] || continues(problem, usable, true, from, to)) &&
                               (to == sink || continues(problem, usable, false, to, from))))
                continue;
            usable[a] = false;
            trimmed = true;
        }
    }
    free(is_source);
}
