/* The order in which the methods are tried: cheap before dear, and plans before bounds. */
#include "methods.h"

/* What Algorithm 1 gets before the programmes take over: about as long as the smallest takes. */
#define PATHS_EFFORT 100000
/* Orders of the terminals in which it then looks for a good first plan. */
#define DIVES 8
/* Each flow doubles the layers of `expand`. Past this many, one layer often proves sooner. */
#define FEW_FLOWS 4

static void try_paths(struct ncm_tally *tally)
{
    const struct ncm_problem *problem = tally->problem;
    /* A search of `expand` starts by mixing everything, so it finds good plans late. */
    enum ncm_scheme plain = tally->scheme == NCM_EXPAND ? NCM_MIXING : tally->scheme;
    uint64_t dive = (uint64_t)16 * problem->n_paths * problem->n_edges;

    for (uint64_t seed = 0; seed < DIVES && !ncm_tally_proven(tally); seed++)
        ncm_search_paths(tally, plain, seed, dive);
    ncm_search_paths(tally, tally->scheme, 0, PATHS_EFFORT);
}

/* Returns whether the programme was of a size to solve, or was not needed. */
static bool try_layers(struct ncm_tally *tally, enum ncm_scheme scheme)
{
    return ncm_tally_proven(tally) || ncm_solve_layers(tally, scheme);
}

static void try_programmes(struct ncm_tally *tally)
{
    enum ncm_scheme scheme = tally->scheme;
    bool flat_first = scheme == NCM_EXPAND && tally->problem->network->n_flows > FEW_FLOWS, fits;

    if (scheme == NCM_EXPAND)
        try_layers(tally, NCM_MIXING);
    if (flat_first && !ncm_tally_proven(tally))
        ncm_solve_one_layer(tally);
    fits = try_layers(tally, scheme);
    /* The optimum of the layers is no plan. One of a narrower scheme may cost the same. */
    if (scheme != NCM_ROUTING && scheme != NCM_TWO_STEP)
        try_layers(tally, NCM_TWO_STEP);
    if (scheme != NCM_ROUTING)
        try_layers(tally, NCM_ROUTING);
    if (!fits && !flat_first && !ncm_tally_proven(tally))
        ncm_solve_one_layer(tally);
    if (!ncm_tally_proven(tally) && !ncm_solve_turns(tally))
        ncm_tally_explain(tally, "the integer programme would be too large");
    else if (!ncm_tally_proven(tally))
        ncm_tally_explain(tally, "CBC gave up on the integer programme");
}

void ncm_prove(struct ncm_tally *tally, enum ncm_method method)
{
    ncm_tally_begin(tally, method == NCM_METHOD_INTEGER ? method : NCM_METHOD_PATHS);
    ncm_check_cuts(tally);
    if (method == NCM_METHOD_PATHS)
        ncm_search_paths(tally, tally->scheme, 0, UINT64_MAX);
    if (method == NCM_METHOD_AUTO)
        try_paths(tally);
    if (ncm_tally_proven(tally))
        return;
    ncm_tally_begin(tally, NCM_METHOD_INTEGER);
    try_programmes(tally);
}
