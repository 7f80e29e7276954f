/* The order in which the methods are tried: cheap before dear, and plans before bounds. */
#include "methods.h"

#include <math.h>

#include "model/wrong_way.h"
#include "risks.h"

/* What Algorithm 1 gets before the programmes take over: about as long as the smallest takes. */
#define PATHS_EFFORT 100000
/* Orders of the terminals in which it then looks for a good first plan. */
#define DIVES 8
/* A dive of this effort takes about a second, so a quicker plan is worth having first. */
#define LONG_DIVE 200000000
/* The effort of all dives together, unless there is no plan without one. */
#define DIVES_EFFORT (UINT64_C(32) * LONG_DIVE)
/* Each flow doubles the layers of `expand`. Past this many, one layer often proves sooner. */
#define FEW_FLOWS 4

/* Proves that there is no plan if some terminal could not be served even alone, and says why. */
static void check_cuts(struct ncm_findings *findings)
{
    const struct ncm_network *network = findings->problem->network;
    struct ncm_obstacle obstacle;

    for (unsigned t = 0; t < network->n_terminals && !ncm_findings_proven(findings); t++)
        if (ncm_find_obstacle(&obstacle, network, network->terminals[t].node,
                              network->terminals[t].demands)) {
            ncm_findings_explain(findings, obstacle.why.text);
            ncm_findings_bound(findings, INFINITY);
        }
}

/* The same if one link or node rules out a terminal's protection. A plan shows that none does. */
static void check_risks(struct ncm_findings *findings)
{
    const struct ncm_problem *problem = findings->problem;
    struct ncm_error why;

    for (unsigned t = 0; t < problem->network->n_terminals; t++)
        if (isinf(findings->best) && !ncm_findings_proven(findings) &&
            ncm_flows_any(problem->spared[t]) && ncm_find_fatal_risk(problem, t, &why)) {
            ncm_findings_explain(findings, why.text);
            ncm_findings_bound(findings, INFINITY);
        }
}

/*
 * Each working path ends on an edge of its own, and a terminal's spares on one more. Each of those
 * weighs at least the least into the terminal.
 */
static void bound_by_last_edges(struct ncm_findings *findings)
{
    const struct ncm_problem *problem = findings->problem;
    double sum = 0;

    for (unsigned t = 0; t < problem->network->n_terminals; t++) {
        unsigned node = problem->network->terminals[t].node;
        double least = INFINITY;

        for (unsigned i = problem->first_in[node]; i < problem->first_in[node + 1]; i++)
            least = fmin(least, problem->arcs[problem->in[i]].weight);
        if (ncm_flows_any(problem->demands[t]))
            sum +=
                least * (ncm_flows_count(problem->demands[t]) + ncm_flows_any(problem->spared[t]));
    }
    ncm_findings_bound(findings, sum);
}

static void try_paths(struct ncm_findings *findings)
{
    const struct ncm_problem *problem = findings->problem;
    /* A search of `expand` starts by mixing everything, so it finds good plans late. */
    enum ncm_scheme narrower = findings->scheme == NCM_EXPAND ? NCM_MIXING : findings->scheme;
    /* A working path may leave its spare no way, so a dive with spares must often back up. */
    uint64_t dive = (uint64_t)(problem->protects ? 48 : 16) * problem->n_paths * problem->n_edges;
    uint64_t dives = DIVES;

    if (dive > LONG_DIVE && !ncm_findings_proven(findings)) {
        bound_by_last_edges(findings);
        if (!problem->protects)
            ncm_grow_trees(findings);
        dives = NCM_CLAMP(DIVES_EFFORT / dive, isinf(findings->best) ? 1U : 0U, DIVES);
    }
    for (uint64_t seed = 0; seed < dives && !ncm_findings_proven(findings); seed++)
        ncm_search_paths(findings, narrower, seed, dive);
    ncm_search_paths(findings, findings->scheme, 0, PATHS_EFFORT);
}

/* Returns whether the programme was of a size to solve, or was not needed. */
static bool try_layers(struct ncm_findings *findings, enum ncm_scheme scheme)
{
    return ncm_findings_proven(findings) || ncm_solve_layers(findings, scheme);
}

static void try_programmes(struct ncm_findings *findings)
{
    enum ncm_scheme scheme = findings->scheme;
    bool one_layer_first = scheme == NCM_EXPAND && findings->problem->network->n_flows > FEW_FLOWS,
         fits;

    if (scheme == NCM_EXPAND)
        try_layers(findings, NCM_MIXING);
    if (one_layer_first && !ncm_findings_proven(findings))
        ncm_solve_one_layer(findings);
    fits = try_layers(findings, scheme);
    /* The optimum of the layers is no plan. One of a narrower scheme may cost the same. */
    if (scheme != NCM_ROUTING && scheme != NCM_TWO_STEP)
        try_layers(findings, NCM_TWO_STEP);
    if (scheme != NCM_ROUTING)
        try_layers(findings, NCM_ROUTING);
    if (!fits && !one_layer_first && !ncm_findings_proven(findings))
        ncm_solve_one_layer(findings);
    if (!ncm_findings_proven(findings) && !ncm_solve_turns(findings))
        ncm_findings_explain(findings, "the integer programme would be too large");
    else if (!ncm_findings_proven(findings))
        ncm_findings_explain(findings, "CBC gave up on the integer programme");
}

void ncm_prove(struct ncm_findings *findings, enum ncm_method method)
{
    ncm_findings_begin(findings, method == NCM_METHOD_INTEGER ? method : NCM_METHOD_PATHS);
    check_cuts(findings);
    if (method == NCM_METHOD_AUTO && findings->problem->protects && !ncm_findings_proven(findings))
        ncm_find_pairs(findings);
    check_risks(findings);
    if (method == NCM_METHOD_PATHS)
        ncm_search_paths(findings, findings->scheme, 0, UINT64_MAX);
    if (method == NCM_METHOD_AUTO)
        try_paths(findings);
    if (ncm_findings_proven(findings))
        return;
    ncm_findings_begin(findings, NCM_METHOD_INTEGER);
    try_programmes(findings);
}
