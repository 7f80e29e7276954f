/* Solves the programme over layers, and reads paths out of its solutions. */
#include "layers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "methods.h"

struct reader {
    struct ncm_findings *findings;
    struct ncm_layers layers;
    /* By unit: those that the same terminals take in the last solution. May be NULL. */
    ncm_flowset *parts;
    const double *values;
    struct ncm_choice choice;
};

/* The first edge of an arc that is in a layer. Layers take the lanes of an arc in turn. */
static unsigned first_edge(const struct reader *reader, unsigned layer, unsigned arc)
{
    const struct ncm_problem *problem = reader->layers.problem;
    const unsigned *z = reader->layers.z + arc;
    unsigned edge = problem->arcs[arc].first_edge;

    for (unsigned l = 0; l < layer; l++)
        edge += (unsigned)lround(reader->values[z[l * problem->n_arcs]]);
    return edge;
}

/* Takes one path out of a terminal's flow. `traced` counts, by passage, those taken before. */
static bool trace(struct reader *reader, unsigned terminal, unsigned flow, unsigned exit,
                  unsigned *traced)
{
    const struct ncm_commodity *commodity = &reader->layers.commodities[terminal];
    const struct ncm_passage *passages = commodity->passages;

    for (unsigned at = commodity->entry[flow]; at != exit;) {
        unsigned i = 0;

        while (i < commodity->n_passages &&
               (passages[i].from != at || reader->values[passages[i].column] < traced[i] + 0.999))
            i++;
        /* The rows that count units can leave the flow in fractions. */
        if (i == commodity->n_passages)
            return false;
        if (passages[i].arc >= 0)
            ncm_choice_add(&reader->choice,
                           first_edge(reader, passages[i].layer, (unsigned)passages[i].arc) +
                               traced[i],
                           terminal, flow, false);
        traced[i]++;
        at = passages[i].to;
    }
    return true;
}

/* The step by which a route leaves a node. It enters none twice, so there is only one. */
static const struct ncm_layer_step *step_from(const struct reader *reader,
                                              const struct ncm_layer_route *route, unsigned node)
{
    const struct ncm_layer_step *step = route->steps;

    while (reader->values[step->column] < 0.5 ||
           reader->layers.problem->arcs[step->arc].from != node)
        step++;
    return step;
}

/* Traces a protected terminal's routes. Each working path, and each slot, takes the next lane. */
static void trace_routes(struct reader *reader, unsigned terminal)
{
    const struct ncm_problem *problem = reader->layers.problem;
    const struct ncm_commodity *commodity = &reader->layers.commodities[terminal];
    size_t n_layers = reader->layers.n_sets;
    unsigned *taken = ncm_alloc(n_layers * problem->n_arcs, sizeof *taken);
    unsigned *slots = ncm_alloc(n_layers * problem->n_edges, sizeof *slots); /* lanes, from 1 */

    for (unsigned i = 0; i < commodity->n_routes; i++) {
        const struct ncm_layer_route *route = &commodity->routes[i];

        for (unsigned v = problem->source[route->flow];
             v != problem->network->terminals[terminal].node;) {
            const struct ncm_layer_step *step = step_from(reader, route, v);
            const struct ncm_arc *arc = &problem->arcs[step->arc];
            unsigned *slot = &slots[step->layer * problem->n_edges + arc->first_edge + step->slot];
            unsigned lane =
                route->spare && *slot ? *slot : ++taken[step->layer * problem->n_arcs + step->arc];

            if (route->spare)
                *slot = lane;
            ncm_choice_add(&reader->choice, first_edge(reader, step->layer, step->arc) + lane - 1,
                           terminal, route->flow, route->spare);
            v = arc->to;
        }
    }
    free(taken);
    free(slots);
}

static ncm_flowset taken_at(const struct ncm_exit *exit, const double *values)
{
    ncm_flowset flows = exit->flows;

    for (unsigned i = 0; i < exit->n_extras; i++)
        ncm_flows_unite(&flows, ncm_flows_range(exit->extras[i].flow,
                                                (unsigned)lround(values[exit->extras[i].column])));
    return values[exit->column] > 0.5 ? flows : NCM_NO_FLOWS;
}

static bool take(void *context, const double *values)
{
    struct reader *reader = context;
    const struct ncm_problem *problem = reader->layers.problem;
    unsigned n_parts = reader->parts ? problem->network->n_units : 0;
    bool whole = true;

    reader->values = values;
    reader->choice.n_hops = 0;
    for (unsigned p = 0; p < n_parts; p++)
        reader->parts[p] = problem->siblings[p];
    for (unsigned t = 0; t < problem->network->n_terminals; t++) {
        const struct ncm_commodity *commodity = &reader->layers.commodities[t];
        unsigned *traced = ncm_alloc(commodity->n_passages, sizeof *traced);

        for (unsigned i = 0; i < commodity->n_exits; i++) {
            ncm_flowset flows = taken_at(&commodity->exits[i], values);

            NCM_EACH_FLOW (p, flows)
                whole = whole && trace(reader, t, p, commodity->exits[i].row, traced);
            for (unsigned p = 0; p < n_parts; p++)
                ncm_flows_keep_side(&reader->parts[p], flows, p);
        }
        free(traced);
        if (commodity->n_routes)
            trace_routes(reader, t);
    }
    if (whole)
        ncm_findings_offer(reader->findings, &reader->choice);
    return true;
}

static bool cut(void *context, const double *values)
{
    struct ncm_layers *layers = &((struct reader *)context)->layers;

    return ncm_protection_add_cuts(layers->protections, &layers->programme, layers->problem,
                                   values);
}

/* With `parts` not NULL, also writes there those of the last solution, if there was one. */
static bool solve(struct ncm_findings *findings, const struct ncm_layers *layers,
                  ncm_flowset *parts)
{
    struct reader reader = {.findings = findings, .layers = *layers, .parts = parts};
    struct ncm_programme_user user = {.findings = findings,
                                      .relaxes = layers->scheme == findings->scheme &&
                                                 !layers->whole_parts,
                                      .brief = layers->one_layer,
                                      .take = take,
                                      .cut = cut,
                                      .context = &reader};
    bool fits = ncm_layers_build(&reader.layers);

    if (fits)
        ncm_programme_solve(&reader.layers.programme, &user);
    ncm_layers_free(&reader.layers);
    free(reader.choice.hops);
    return fits;
}

bool ncm_solve_layers(struct ncm_findings *findings, enum ncm_scheme scheme)
{
    const struct ncm_problem *problem = findings->problem;
    const struct ncm_network *network = problem->network;
    struct ncm_layers layers = {.problem = problem, .scheme = scheme, .parts = problem->siblings};
    ncm_flowset *parts;
    bool fits;

    if (scheme != NCM_EXPAND || network->n_units == network->n_flows)
        return solve(findings, &layers, NULL);
    parts = ncm_alloc(network->n_units, sizeof *parts);
    memcpy(parts, problem->siblings, network->n_units * sizeof *parts);
    fits = solve(findings, &layers, parts);
    /* The optimum says how many units each terminal takes. Layers for those give it a plan. */
    layers.parts = parts;
    layers.whole_parts = true;
    if (fits && !ncm_findings_proven(findings))
        solve(findings, &layers, NULL);
    free(parts);
    return fits;
}

void ncm_solve_one_layer(struct ncm_findings *findings)
{
    solve(findings,
          &(struct ncm_layers){
              .problem = findings->problem, .scheme = findings->scheme, .one_layer = true},
          NULL);
}
