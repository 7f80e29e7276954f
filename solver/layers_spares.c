/*
 * A protected terminal in the programme over layers. Its rules are about single paths, so those are
 * not one flow, as other terminals' are. Each working path and each spare has its own columns,
 * and so has the path of any demand of its that needs no spare.
 *
 * Working paths only count their lanes. Spares that may share need theirs told apart, so an arc
 * has slots in each layer. The nth flow has only the first n slots to choose from, which leaves
 * few ways to write one plan.
 */
#include "layers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct builder {
    struct ncm_layers *layers;
    const struct ncm_problem *problem;
    struct ncm_programme *programme;
    unsigned terminal;
    unsigned *bought; /* rows, by layer and arc: the terminal takes no more lanes than are bought */
    unsigned *slots;  /* columns, by layer and edge */
    bool *usable;     /* by arc, for the flow in hand */
};

/* Counts a column among the lanes that the terminal takes. */
static unsigned take_lane(struct builder *builder, unsigned layer, unsigned arc, unsigned column)
{
    unsigned *row = &builder->bought[layer * builder->problem->n_arcs + arc];

    if (!*row) {
        *row = ncm_programme_row(builder->programme, -INFINITY, 0);
        ncm_programme_set(builder->programme, *row, ncm_layers_z(builder->layers, layer, arc), -1);
    }
    ncm_programme_set(builder->programme, *row, column, 1);
    return column;
}

static unsigned slot_column(struct builder *builder, unsigned layer, unsigned arc, unsigned slot)
{
    const struct ncm_problem *problem = builder->problem;
    unsigned *column =
        &builder->slots[layer * problem->n_edges + problem->arcs[arc].first_edge + slot];

    if (!*column)
        *column = take_lane(builder, layer, arc, ncm_programme_real(builder->programme, 1));
    return *column;
}

static void add_step(struct builder *builder, struct ncm_layer_route *route,
                     struct ncm_layer_step step)
{
    struct ncm_protection *protection = &builder->layers->protections[builder->terminal];
    const struct ncm_arc *arc = &builder->problem->arcs[step.arc];
    unsigned lane = 0;

    step.column = ncm_programme_integer(builder->programme, 0, 1);
    ncm_programme_set(builder->programme,
                      ncm_layers_balance(builder->layers, step.layer, arc->from), step.column, 1);
    ncm_programme_set(builder->programme, ncm_layers_balance(builder->layers, step.layer, arc->to),
                      step.column, -1);
    if (route->spare)
        lane = slot_column(builder, step.layer, step.arc, step.slot);
    else
        take_lane(builder, step.layer, step.arc, step.column);
    *NCM_APPEND(route->steps, route->n_steps) = step;
    *NCM_APPEND(protection->crossings, protection->n_crossings) =
        (struct ncm_crossing){step.column, step.arc, route->flow, lane};
}

static void add_steps(struct builder *builder, struct ncm_layer_route *route, unsigned layer)
{
    const struct ncm_problem *problem = builder->problem;
    ncm_flowset sharers =
        ncm_flows_common(ncm_layers_flows_in(builder->layers, builder->terminal, layer),
                         problem->spared[builder->terminal]);
    unsigned slots =
        route->spare
            ? ncm_flows_count(ncm_flows_common(sharers, ncm_flows_range(0, route->flow + 1)))
            : 1;

    for (unsigned a = 0; a < problem->n_arcs && ncm_programme_fits(builder->programme); a++)
        for (unsigned slot = 0; builder->usable[a] && slot < NCM_MIN(slots, problem->arcs[a].lanes);
             slot++)
            add_step(builder, route,
                     (struct ncm_layer_step){.layer = layer, .arc = a, .slot = slot});
}

static void add_moves(struct builder *builder, unsigned low, unsigned high)
{
    for (unsigned v = 0; v < builder->problem->network->n_nodes; v++) {
        unsigned column = ncm_programme_real(builder->programme, 1);

        ncm_programme_set(builder->programme, ncm_layers_balance(builder->layers, low, v), column,
                          1);
        ncm_programme_set(builder->programme, ncm_layers_balance(builder->layers, high, v), column,
                          -1);
    }
}

/* Makes what leaves a node in a layer so much more than what comes. */
static void supply(struct builder *builder, unsigned layer, unsigned node, double units)
{
    unsigned row = ncm_layers_balance(builder->layers, layer, node);

    builder->programme->rows[row - 1] = (struct ncm_row){units, units};
}

static void add_route(struct builder *builder, unsigned flow, bool spare)
{
    struct ncm_layers *layers = builder->layers;
    const struct ncm_network *network = builder->problem->network;
    struct ncm_commodity *commodity = &layers->commodities[builder->terminal];
    struct ncm_layer_route *route = NCM_APPEND(commodity->routes, commodity->n_routes);
    bool open[NCM_MAX_LAYERS] = {0};
    unsigned top = layers->n_sets;

    *route = (struct ncm_layer_route){.flow = flow, .spare = spare};
    memset(layers->balance, 0, layers->n_sets * network->n_nodes * sizeof *layers->balance);
    for (unsigned l = 0; l < layers->n_sets; l++) {
        open[l] = ncm_flows_has(ncm_layers_flows_in(layers, builder->terminal, l), flow);
        if (!open[l])
            continue;
        add_steps(builder, route, l);
        if (top == layers->n_sets || ncm_flows_within(layers->sets[top], layers->sets[l]))
            top = l;
    }
    for (unsigned low = 0; low < layers->n_sets && ncm_programme_fits(builder->programme); low++)
        for (unsigned high = 0; high < layers->n_sets; high++)
            if (open[low] && open[high] && layers->just_above[high][low])
                add_moves(builder, low, high);
    supply(builder, ncm_layers_smallest(layers, ncm_flows_one(flow)),
           builder->problem->source[flow], 1);
    supply(builder, top, network->terminals[builder->terminal].node, -1);
}

/* Adds a route's first arc to a row, as its place among the arcs out of the source. */
static void add_first_arc(struct builder *builder, unsigned row,
                          const struct ncm_layer_route *route, double sign)
{
    const struct ncm_problem *problem = builder->problem;
    unsigned source = problem->source[route->flow];

    for (const struct ncm_layer_step *step = route->steps; step < route->steps + route->n_steps;
         step++)
        if (problem->arcs[step->arc].from == source)
            ncm_programme_set(builder->programme, row, step->column,
                              sign * (step->arc - problem->first_out[source] + 1));
}

/* The units of a flow are interchangeable, so their first working paths leave in a fixed order. */
static void order_units(struct builder *builder)
{
    const struct ncm_problem *problem = builder->problem;
    const struct ncm_commodity *commodity = &builder->layers->commodities[builder->terminal];
    ncm_flowset ordered = NCM_NO_FLOWS;

    for (unsigned t = 0; t < builder->terminal; t++)
        ncm_flows_unite(&ordered, problem->spared[t]);
    for (unsigned i = 2; i < commodity->n_routes; i += 2) {
        const struct ncm_layer_route *route = &commodity->routes[i], *before = route - 2;
        unsigned row;

        if (ncm_flows_has(ordered, route->flow) ||
            !ncm_flows_has(problem->siblings[route->flow], before->flow))
            continue;
        row = ncm_programme_row(builder->programme, -INFINITY, 0);
        add_first_arc(builder, row, before, 1);
        add_first_arc(builder, row, route, -1);
    }
}

void ncm_layers_add_protected(struct ncm_layers *layers, unsigned terminal)
{
    const struct ncm_problem *problem = layers->problem;
    struct builder builder = {
        .layers = layers,
        .problem = problem,
        .programme = &layers->programme,
        .terminal = terminal,
        .bought = ncm_alloc((size_t)layers->n_sets * problem->n_arcs, sizeof *builder.bought),
        .slots = ncm_alloc((size_t)layers->n_sets * problem->n_edges, sizeof *builder.slots),
        .usable = ncm_alloc(problem->n_arcs, sizeof *builder.usable)};

    NCM_EACH_FLOW (p, problem->spared[terminal]) {
        if (!ncm_programme_fits(builder.programme))
            break;
        ncm_problem_usable(problem, terminal, ncm_flows_one(p), builder.usable);
        add_route(&builder, p, false);
        add_route(&builder, p, true);
    }
    order_units(&builder);
    NCM_EACH_FLOW (p, ncm_flows_minus(problem->demands[terminal], problem->spared[terminal])) {
        if (!ncm_programme_fits(builder.programme))
            break;
        ncm_problem_usable(problem, terminal, ncm_flows_one(p), builder.usable);
        add_route(&builder, p, false);
    }
    ncm_protection_add_rules(&layers->protections[terminal], builder.programme, problem, terminal);
    free(builder.bought);
    free(builder.slots);
    free(builder.usable);
}
