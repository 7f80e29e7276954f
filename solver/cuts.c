/* Edge-disjoint paths to one terminal at a time, by augmentation. */
#include "methods.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct cut {
    const struct ncm_problem *problem;
    unsigned *load; /* by arc */
    unsigned *via;  /* by node: the arc that reached it, counted from 1 */
    unsigned *queue;
    unsigned queued;
};

static void reach(struct cut *cut, unsigned node, unsigned arc)
{
    if (cut->via[node])
        return;
    cut->via[node] = arc + 1;
    cut->queue[cut->queued++] = node;
}

/* Adds a path from the source, moving the others if need be. Else `via` marks its side of a cut. */
static bool augment(struct cut *cut, unsigned source, unsigned sink)
{
    const struct ncm_problem *problem = cut->problem;

    memset(cut->via, 0, problem->network->n_nodes * sizeof *cut->via);
    cut->queued = 0;
    reach(cut, source, 0);
    for (unsigned done = 0; done < cut->queued && !cut->via[sink]; done++) {
        unsigned v = cut->queue[done];

        for (unsigned a = problem->first_out[v]; a < problem->first_out[v + 1]; a++)
            if (cut->load[a] < problem->arcs[a].lanes)
                reach(cut, problem->arcs[a].to, a);
        for (unsigned i = problem->first_in[v]; i < problem->first_in[v + 1]; i++)
            if (cut->load[problem->in[i]])
                reach(cut, problem->arcs[problem->in[i]].from, problem->in[i]);
    }
    if (!cut->via[sink])
        return false;
    for (unsigned v = sink; v != source;) {
        unsigned a = cut->via[v] - 1;
        bool forward = problem->arcs[a].to == v;

        cut->load[a] = forward ? cut->load[a] + 1 : cut->load[a] - 1;
        v = forward ? problem->arcs[a].from : problem->arcs[a].to;
    }
    return true;
}

static void explain(struct ncm_tally *tally, const struct cut *cut, unsigned terminal,
                    unsigned flow)
{
    const struct ncm_problem *problem = tally->problem;
    const struct ncm_network *network = problem->network;
    const char *name = network->nodes[network->terminals[terminal].node].name;
    const struct ncm_arc *narrow = NULL;
    unsigned lanes = 0, units = 0;

    for (NCM_EACH_FLOW(p, problem->demands[terminal]))
        units += cut->via[problem->source[p]] != 0;
    for (unsigned a = 0; a < problem->n_arcs; a++)
        if (cut->via[problem->arcs[a].from] && !cut->via[problem->arcs[a].to]) {
            narrow = &problem->arcs[a];
            lanes += narrow->lanes;
        }
    if (narrow)
        ncm_tally_explain(
            tally, "%s demands %u units across a cut of capacity %u, which includes %s -> %s", name,
            units, lanes, network->nodes[narrow->from].name, network->nodes[narrow->to].name);
    else
        ncm_tally_explain(tally, "no path leads from %s, the source of %s, to %s",
                          network->nodes[problem->source[flow]].name,
                          ncm_network_flow_of(network, flow)->name, name);
}

void ncm_check_cuts(struct ncm_tally *tally)
{
    const struct ncm_problem *problem = tally->problem;
    const struct ncm_network *network = problem->network;
    struct cut cut = {.problem = problem,
                      .load = ncm_alloc(problem->n_arcs, sizeof *cut.load),
                      .via = ncm_alloc(network->n_nodes, sizeof *cut.via),
                      .queue = ncm_alloc(network->n_nodes, sizeof *cut.queue)};

    for (unsigned t = 0; t < network->n_terminals; t++) {
        memset(cut.load, 0, problem->n_arcs * sizeof *cut.load);
        for (NCM_EACH_FLOW(p, problem->demands[t])) {
            if (ncm_tally_proven(tally) ||
                augment(&cut, problem->source[p], network->terminals[t].node))
                continue;
            explain(tally, &cut, t, p);
            ncm_tally_bound(tally, INFINITY);
        }
    }
    free(cut.load);
    free(cut.via);
    free(cut.queue);
}
