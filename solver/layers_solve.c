/* Solves the programme over layers, and reads paths out of its solutions. */
#include "layers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "methods.h"

struct reader {
    struct ncm_findings *findings;
    struct ncm_layers layers;
    /* By unit: those that the same terminals take in the last solution. */
    ncm_flowset parts[NCM_MAX_FLOWS];
    const double *values;
    struct ncm_choice choice;
};

/* The edge for one more path through a passage. Layers take the lanes of an arc in turn. */
static unsigned edge_for(const struct reader *reader, const struct ncm_passage *passage,
                         unsigned earlier_paths)
{
    const struct ncm_problem *problem = reader->layers.problem;
    const unsigned *z = reader->layers.z + passage->arc;
    unsigned edge = problem->arcs[passage->arc].first_edge + earlier_paths;

    for (unsigned l = 0; l < passage->layer; l++)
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
            ncm_choice_add(&reader->choice, edge_for(reader, &passages[i], traced[i]), terminal,
                           flow);
        traced[i]++;
        at = passages[i].to;
    }
    return true;
}

static ncm_flowset taken_at(const struct ncm_exit *exit, const double *values)
{
    ncm_flowset flows = exit->flows;

    for (unsigned p = 0; p < NCM_MAX_FLOWS; p++)
        ncm_flows_unite(&flows, ncm_flows_range(p, (unsigned)lround(values[exit->more[p]])));
    return values[exit->column] > 0.5 ? flows : NCM_NO_FLOWS;
}

static bool take(void *context, const double *values)
{
    struct reader *reader = context;
    bool whole = true;

    reader->values = values;
    reader->choice.n_hops = 0;
    memcpy(reader->parts, reader->layers.problem->siblings, sizeof reader->parts);
    for (unsigned t = 0; t < reader->layers.problem->network->n_terminals; t++) {
        const struct ncm_commodity *commodity = &reader->layers.commodities[t];
        unsigned *traced = ncm_alloc(commodity->n_passages, sizeof *traced);

        for (unsigned i = 0; i < commodity->n_exits; i++) {
            ncm_flowset flows = taken_at(&commodity->exits[i], values);

            NCM_EACH_FLOW (p, flows)
                whole = whole && trace(reader, t, p, commodity->exits[i].row, traced);
            for (unsigned p = 0; p < NCM_MAX_FLOWS; p++)
                ncm_flows_keep_side(&reader->parts[p], flows, p);
        }
        free(traced);
    }
    if (whole)
        ncm_findings_offer(reader->findings, &reader->choice);
    return true;
}

/* With `parts` not NULL, also copies out those of the last solution, if there was one. */
static bool solve(struct ncm_findings *findings, const struct ncm_layers *layers,
                  ncm_flowset *parts)
{
    struct reader reader = {.findings = findings, .layers = *layers};
    struct ncm_programme_user user = {.findings = findings,
                                      .relaxes = layers->scheme == findings->scheme &&
                                                 !layers->whole_parts,
                                      .brief = layers->one_layer,
                                      .take = take,
                                      .context = &reader};
    bool fits = ncm_layers_build(&reader.layers);

    if (fits)
        ncm_programme_solve(&reader.layers.programme, &user);
    if (parts && reader.values)
        memcpy(parts, reader.parts, sizeof reader.parts);
    ncm_layers_free(&reader.layers);
    free(reader.choice.hops);
    return fits;
}

bool ncm_solve_layers(struct ncm_findings *findings, enum ncm_scheme scheme)
{
    const struct ncm_problem *problem = findings->problem;
    ncm_flowset parts[NCM_MAX_FLOWS];
    struct ncm_layers layers = {.problem = problem, .scheme = scheme, .parts = problem->siblings};

    memcpy(parts, problem->siblings, sizeof parts);
    if (!solve(findings, &layers, parts))
        return false;
    /* The optimum says how many units each terminal takes. Layers for those give it a plan. */
    layers.parts = parts;
    layers.whole_parts = true;
    if (scheme == NCM_EXPAND && problem->network->n_units > problem->network->n_flows &&
        !ncm_findings_proven(findings))
        solve(findings, &layers, NULL);
    return true;
}

void ncm_solve_one_layer(struct ncm_findings *findings)
{
    solve(findings,
          &(struct ncm_layers){
              .problem = findings->problem, .scheme = findings->scheme, .one_layer = true},
          NULL);
}
