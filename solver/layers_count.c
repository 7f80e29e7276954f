/*
 * A layer says which flows a lane may carry, but not how many of their units; a single layer says
 * nothing at all. These rows count. If the paths of n units of a flow cross an arc, they take n
 * lanes. A terminal that uses some of those lanes must decode as many units of that flow.
 */
#include "layers.h"

#include <math.h>
#include <stdlib.h>

struct count {
    struct ncm_layers *layers;
    const struct ncm_problem *problem;
    struct ncm_programme *programme;
    ncm_flowset flows;   /* those counted, by their first units */
    unsigned **crossing; /* columns, by counted flow and arc: n */
    unsigned *taken;     /* columns, by terminal and flow: the units that it takes */
    unsigned *rows;      /* by arc */
    bool *usable;        /* by arc */
};

static ncm_flowset first_units(const struct ncm_problem *problem, ncm_flowset flows)
{
    ncm_flowset first = NCM_NO_FLOWS;

    NCM_EACH_FLOW (p, flows)
        ncm_flows_add(&first, ncm_flows_first(problem->siblings[p]));
    return first;
}

/* The flows that a terminal could share a lane with, and not know in full. */
static ncm_flowset partly_decoded(const struct ncm_layers *layers, unsigned terminal)
{
    const struct ncm_problem *problem = layers->problem;
    const struct ncm_commodity *commodity = &layers->commodities[terminal];
    ncm_flowset flows = NCM_NO_FLOWS;

    if (layers->one_layer && commodity->n_exits)
        flows = layers->scheme == NCM_ROUTING
                    ? ncm_flows_union(problem->foreign[terminal], problem->own[terminal])
                    : problem->foreign[terminal];
    for (unsigned i = 0; i < commodity->n_exits; i++)
        for (unsigned k = 0; k < commodity->exits[i].n_extras; k++)
            ncm_flows_add(&flows, commodity->exits[i].extras[k].flow);
    return first_units(problem, ncm_flows_minus(flows, problem->demands[terminal]));
}

static unsigned *taken_of(const struct count *count, unsigned terminal, unsigned flow)
{
    return &count->taken[terminal * count->problem->network->n_units + flow];
}

/* The columns of n for a flow, by arc. */
static unsigned *crossings_of(const struct count *count, unsigned flow)
{
    if (!count->crossing[flow])
        count->crossing[flow] = ncm_alloc(count->problem->n_arcs, sizeof **count->crossing);
    return count->crossing[flow];
}

static unsigned add_taken(struct count *count, unsigned terminal, unsigned flow)
{
    const struct ncm_commodity *commodity = &count->layers->commodities[terminal];
    ncm_flowset units = count->problem->siblings[flow];
    unsigned taken = ncm_programme_real(count->programme, ncm_flows_count(units));
    unsigned row = ncm_programme_row(count->programme, 0, 0);

    ncm_programme_set(count->programme, row, taken, -1);
    for (unsigned i = 0; i < commodity->n_exits; i++) {
        const struct ncm_exit *exit = &commodity->exits[i];

        if (ncm_flows_overlap(exit->flows, units))
            ncm_programme_set(count->programme, row, exit->column,
                              ncm_flows_count(ncm_flows_common(exit->flows, units)));
        for (unsigned k = 0; k < exit->n_extras; k++)
            if (ncm_flows_has(units, exit->extras[k].flow))
                ncm_programme_set(count->programme, row, exit->extras[k].column, 1);
    }
    return *taken_of(count, terminal, flow) = taken;
}

/* The share of one flow in a terminal's paths, which `rows` hold to those paths. */
static void add_share(struct count *count, unsigned terminal, unsigned flow)
{
    const struct ncm_problem *problem = count->problem;
    struct ncm_programme *programme = count->programme;
    unsigned balance =
        ncm_programme_supply(programme, problem, terminal, flow, add_taken(count, terminal, flow));
    unsigned *crossings = ncm_flows_has(count->flows, flow) ? crossings_of(count, flow) : NULL;

    ncm_problem_usable(problem, terminal, ncm_flows_one(flow), count->usable);
    for (unsigned a = 0; a < problem->n_arcs; a++) {
        const struct ncm_arc *arc = &problem->arcs[a];
        unsigned share, row;

        if (!count->usable[a])
            continue;
        share = ncm_programme_real(programme, arc->lanes);
        ncm_programme_set(programme, balance + arc->from, share, 1);
        ncm_programme_set(programme, balance + arc->to, share, -1);
        ncm_programme_set(programme, count->rows[a], share, -1);
        if (!crossings)
            continue;
        if (!crossings[a])
            crossings[a] = ncm_programme_real(programme, arc->lanes);
        row = ncm_programme_row(programme, -INFINITY, 0);
        ncm_programme_set(programme, row, share, 1);
        ncm_programme_set(programme, row, crossings[a], -1);
    }
}

/* Starts a row for each arc, with the terminal's paths in the layers that hold some of `flows`. */
static void start_rows(struct count *count, unsigned terminal, ncm_flowset flows, double lower)
{
    const struct ncm_commodity *commodity = &count->layers->commodities[terminal];

    for (unsigned a = 0; a < count->problem->n_arcs; a++)
        count->rows[a] = ncm_programme_row(count->programme, lower, 0);
    for (unsigned i = 0; i < commodity->n_passages; i++) {
        const struct ncm_passage *passage = &commodity->passages[i];

        if (passage->arc >= 0 && ncm_flows_overlap(count->layers->sets[passage->layer], flows))
            ncm_programme_set(count->programme, count->rows[passage->arc], passage->column, 1);
    }
}

/* The terminal's lanes + n - the lanes bought <= the units that it takes. */
static void limit_overlap(struct count *count, unsigned terminal, unsigned flow)
{
    const struct ncm_layers *layers = count->layers;
    unsigned n_arcs = count->problem->n_arcs;

    start_rows(count, terminal, ncm_flows_one(flow), -INFINITY);
    for (unsigned a = 0; a < n_arcs; a++) {
        ncm_programme_set(count->programme, count->rows[a], crossings_of(count, flow)[a], 1);
        ncm_programme_set(count->programme, count->rows[a], *taken_of(count, terminal, flow), -1);
        for (unsigned l = 0; l < layers->n_sets; l++)
            if (ncm_flows_has(layers->sets[l], flow))
                ncm_programme_set(count->programme, count->rows[a], layers->z[l * n_arcs + a], -1);
    }
}

void ncm_layers_count_units(struct ncm_layers *layers)
{
    const struct ncm_problem *problem = layers->problem;
    unsigned n_terminals = problem->network->n_terminals, n_units = problem->network->n_units;
    struct count count = {.layers = layers, .problem = problem, .programme = &layers->programme};

    for (unsigned t = 0; t < n_terminals; t++)
        ncm_flows_unite(&count.flows, partly_decoded(layers, t));
    if (!ncm_flows_any(count.flows))
        return;
    count.crossing = ncm_alloc(n_units, sizeof *count.crossing);
    count.taken = ncm_alloc((size_t)n_terminals * n_units, sizeof *count.taken);
    count.rows = ncm_alloc(problem->n_arcs, sizeof *count.rows);
    count.usable = ncm_alloc(problem->n_arcs, sizeof *count.usable);
    for (unsigned t = 0; t < n_terminals && ncm_programme_fits(count.programme); t++) {
        ncm_flowset flows = first_units(problem, ncm_problem_decodable(problem, layers->scheme, t));

        if (layers->commodities[t].n_routes)
            continue;
        start_rows(&count, t, NCM_ALL_FLOWS, 0);
        NCM_EACH_FLOW (p, flows)
            if (ncm_programme_fits(count.programme))
                add_share(&count, t, p);
    }
    for (unsigned t = 0; t < n_terminals && ncm_programme_fits(count.programme); t++)
        NCM_EACH_FLOW (p, partly_decoded(layers, t))
            if (ncm_programme_fits(count.programme))
                limit_overlap(&count, t, p);
    for (unsigned p = 0; p < n_units; p++)
        free(count.crossing[p]);
    free(count.crossing);
    free(count.taken);
    free(count.rows);
    free(count.usable);
}
