/* Builds the programme over layers. */
#include "layers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Whether each terminal chooses the layer that it decodes. */
static bool expands(const struct ncm_layers *layers)
{
    return layers->scheme == NCM_EXPAND && !layers->one_layer;
}

static ncm_flowset tolerated(const struct ncm_layers *layers, unsigned terminal, unsigned flow)
{
    return layers->one_layer
               ? NCM_ALL_FLOWS
               : ncm_problem_tolerated(layers->problem, layers->scheme, terminal, flow);
}

unsigned ncm_layers_smallest(const struct ncm_layers *layers, ncm_flowset flows)
{
    unsigned found = layers->n_sets;

    for (unsigned l = 0; l < layers->n_sets; l++)
        if (ncm_flows_within(flows, layers->sets[l]) &&
            (found == layers->n_sets || ncm_flows_within(layers->sets[l], layers->sets[found])))
            found = l;
    return found;
}

static bool add_set(struct ncm_layers *layers, ncm_flowset set)
{
    for (unsigned l = 0; l < layers->n_sets; l++)
        if (ncm_flows_equal(layers->sets[l], set))
            return true;
    if (layers->n_sets == NCM_MAX_LAYERS)
        return false;
    layers->sets[layers->n_sets] = set;
    layers->n_sets += ncm_flows_any(set);
    return true;
}

static bool list_sets(struct ncm_layers *layers)
{
    const struct ncm_problem *problem = layers->problem;

    for (unsigned t = 0; t < problem->network->n_terminals; t++)
        NCM_EACH_FLOW (p, problem->demands[t])
            if (!add_set(layers, expands(layers) ? layers->parts[p] : tolerated(layers, t, p)))
                return false;
    for (unsigned l = 0; l < layers->n_sets; l++)
        for (unsigned k = 0; k < l; k++)
            if (!add_set(layers, expands(layers)
                                     ? ncm_flows_union(layers->sets[l], layers->sets[k])
                                     : ncm_flows_common(layers->sets[l], layers->sets[k])))
                return false;
    return true;
}

/* All or none of some flows of a layer, whose paths to the terminal tolerate the same. */
static ncm_flowset admitted(const struct ncm_layers *layers, unsigned terminal, unsigned layer,
                            ncm_flowset flows)
{
    if (ncm_flows_any(flows) &&
        ncm_flows_within(layers->sets[layer], tolerated(layers, terminal, ncm_flows_first(flows))))
        return flows;
    return NCM_NO_FLOWS;
}

ncm_flowset ncm_layers_flows_in(const struct ncm_layers *layers, unsigned terminal, unsigned layer)
{
    ncm_flowset spared = layers->problem->spared[terminal];
    ncm_flowset flows = ncm_flows_common(
        layers->sets[layer], ncm_problem_decodable(layers->problem, layers->scheme, terminal));

    return ncm_flows_union(admitted(layers, terminal, layer, ncm_flows_common(flows, spared)),
                           admitted(layers, terminal, layer, ncm_flows_minus(flows, spared)));
}

unsigned ncm_layers_balance(struct ncm_layers *layers, unsigned layer, unsigned node)
{
    unsigned *row = &layers->balance[layer * layers->problem->network->n_nodes + node];

    if (!*row)
        *row = ncm_programme_row(&layers->programme, 0, 0);
    return *row;
}

unsigned ncm_layers_z(struct ncm_layers *layers, unsigned layer, unsigned arc)
{
    const struct ncm_arc *bought = &layers->problem->arcs[arc];
    unsigned *z = &layers->z[layer * layers->problem->n_arcs + arc];

    if (!*z)
        *z = ncm_programme_integer(&layers->programme, bought->weight,
                                   NCM_MIN(bought->lanes, ncm_flows_count(layers->sets[layer])));
    return *z;
}

static unsigned add_passage(struct ncm_layers *layers, unsigned terminal,
                            struct ncm_passage passage, double most)
{
    struct ncm_commodity *commodity = &layers->commodities[terminal];

    passage.column = ncm_programme_real(&layers->programme, most);
    ncm_programme_set(&layers->programme, passage.from, passage.column, 1);
    ncm_programme_set(&layers->programme, passage.to, passage.column, -1);
    *NCM_APPEND(commodity->passages, commodity->n_passages) = passage;
    return passage.column;
}

/* A terminal's paths cross an arc on no more lanes than are bought in the layer: (7). */
static void add_crossings(struct ncm_layers *layers, unsigned terminal, unsigned layer,
                          bool *usable)
{
    const struct ncm_problem *problem = layers->problem;
    struct ncm_programme *programme = &layers->programme;
    ncm_flowset flows = ncm_layers_flows_in(layers, terminal, layer);

    ncm_problem_usable(problem, terminal, flows, usable);
    for (unsigned a = 0; a < problem->n_arcs; a++) {
        const struct ncm_arc *arc = &problem->arcs[a];
        struct ncm_passage crossing = {.layer = layer, .arc = (int)a};
        unsigned z, row;

        if (!usable[a])
            continue;
        z = ncm_layers_z(layers, layer, a);
        crossing.from = ncm_layers_balance(layers, layer, arc->from);
        crossing.to = ncm_layers_balance(layers, layer, arc->to);
        row = ncm_programme_row(programme, -INFINITY, 0);
        ncm_programme_set(programme, row, add_passage(layers, terminal, crossing, arc->lanes), 1);
        ncm_programme_set(programme, row, z, -1);
    }
}

static bool just_above(const struct ncm_layers *layers, unsigned high, unsigned low)
{
    const ncm_flowset *sets = layers->sets;

    if (high == low || !ncm_flows_within(sets[low], sets[high]))
        return false;
    for (unsigned l = 0; l < layers->n_sets; l++)
        if (l != low && l != high && ncm_flows_within(sets[low], sets[l]) &&
            ncm_flows_within(sets[l], sets[high]))
            return false;
    return true;
}

static void add_moves(struct ncm_layers *layers, unsigned terminal, unsigned low, unsigned high)
{
    unsigned n_nodes = layers->problem->network->n_nodes;

    for (unsigned v = 0; v < n_nodes; v++) {
        struct ncm_passage move = {.from = layers->balance[low * n_nodes + v], .arc = -1};

        if (!move.from)
            continue;
        move.to = ncm_layers_balance(layers, high, v);
        add_passage(layers, terminal, move, ncm_flows_count(layers->sets[low]));
    }
}

/* Adds a column to what leaves the sources of these flows, and to what arrives: (8). */
static void send_flows(struct ncm_layers *layers, const struct ncm_commodity *commodity,
                       ncm_flowset flows, unsigned exit, unsigned column)
{
    ncm_programme_set(&layers->programme, exit, column, ncm_flows_count(flows));
    while (ncm_flows_any(flows)) {
        unsigned entry = commodity->entry[ncm_flows_first(flows)];
        ncm_flowset together = NCM_NO_FLOWS;

        NCM_EACH_FLOW (p, flows)
            if (commodity->entry[p] == entry)
                ncm_flows_add(&together, p);
        ncm_programme_set(&layers->programme, entry, column, -(double)ncm_flows_count(together));
        ncm_flows_subtract(&flows, together);
    }
}

/* Lets a terminal decode a layer, and returns the column that says whether it does. */
static unsigned add_exit(struct ncm_layers *layers, unsigned terminal, unsigned layer)
{
    const struct ncm_problem *problem = layers->problem;
    struct ncm_programme *programme = &layers->programme;
    struct ncm_commodity *commodity = &layers->commodities[terminal];
    struct ncm_exit *exit = NCM_APPEND(commodity->exits, commodity->n_exits);
    ncm_flowset flows = ncm_layers_flows_in(layers, terminal, layer);

    exit->row = ncm_layers_balance(layers, layer, problem->network->terminals[terminal].node);
    exit->column = ncm_programme_integer(programme, 0, 1);
    exit->flows = ncm_flows_common(flows, problem->demands[terminal]);
    NCM_EACH_FLOW (p, flows) {
        commodity->entry[p] = ncm_layers_balance(
            layers, ncm_layers_smallest(layers, ncm_flows_one(p)), problem->source[p]);
        /* Of an extra flow in its layer, a terminal needs one unit at least. */
        if (layers->whole_parts ||
            (!layers->one_layer && p == ncm_flows_first(problem->siblings[p])))
            ncm_flows_add(&exit->flows, p);
    }
    send_flows(layers, commodity, exit->flows, exit->row, exit->column);
    NCM_EACH_FLOW (p, ncm_flows_minus(flows, exit->flows)) {
        ncm_flowset rest = ncm_flows_minus(problem->siblings[p], exit->flows);
        unsigned column, row;

        if (p != ncm_flows_first(rest))
            continue;
        column = ncm_programme_integer(programme, 0, ncm_flows_count(rest));
        *NCM_APPEND(exit->extras, exit->n_extras) = (struct ncm_extra){p, column};
        send_flows(layers, commodity, ncm_flows_one(p), exit->row, column);
        row = ncm_programme_row(programme, -INFINITY, 0);
        ncm_programme_set(programme, row, column, 1);
        ncm_programme_set(programme, row, exit->column, -(double)ncm_flows_count(rest));
    }
    return exit->column;
}

/* A terminal decodes each layer that is what a demand tolerates; under `expand`, one of many. */
static void add_demands(struct ncm_layers *layers, unsigned terminal)
{
    unsigned choice = 0;

    for (unsigned l = 0; l < layers->n_sets; l++) {
        ncm_flowset set = layers->sets[l], flows = ncm_layers_flows_in(layers, terminal, l);

        if (!ncm_flows_any(flows) ||
            (expands(layers)
                 ? !ncm_flows_within(layers->problem->demands[terminal], set)
                 : !ncm_flows_equal(set, tolerated(layers, terminal, ncm_flows_first(flows)))))
            continue;
        if (!choice || !expands(layers))
            choice = ncm_programme_row(&layers->programme, 1, 1);
        ncm_programme_set(&layers->programme, choice, add_exit(layers, terminal, l), 1);
    }
}

static void add_terminals(struct ncm_layers *layers)
{
    const struct ncm_problem *problem = layers->problem;
    struct ncm_programme *programme = &layers->programme;
    size_t states = layers->n_sets * problem->network->n_nodes;
    bool *usable = ncm_alloc(problem->n_arcs, sizeof *usable);

    layers->z = ncm_alloc(layers->n_sets * problem->n_arcs, sizeof *layers->z);
    layers->balance = ncm_alloc(states, sizeof *layers->balance);
    for (unsigned t = 0; t < problem->network->n_terminals && ncm_programme_fits(programme); t++) {
        if (ncm_flows_any(problem->spared[t])) {
            ncm_layers_add_protected(layers, t);
            continue;
        }
        memset(layers->balance, 0, states * sizeof *layers->balance);
        layers->commodities[t].entry = ncm_alloc(problem->network->n_units, sizeof(unsigned));
        add_demands(layers, t);
        for (unsigned l = 0; l < layers->n_sets && ncm_programme_fits(programme); l++)
            if (ncm_flows_any(ncm_layers_flows_in(layers, t, l)))
                add_crossings(layers, t, l, usable);
        for (unsigned low = 0; low < layers->n_sets && ncm_programme_fits(programme); low++)
            for (unsigned high = 0; high < layers->n_sets; high++)
                if (layers->just_above[high][low] &&
                    ncm_flows_any(ncm_layers_flows_in(layers, t, high)))
                    add_moves(layers, t, low, high);
    }
    for (unsigned a = 0; a < problem->n_arcs && ncm_programme_fits(programme); a++) {
        unsigned row = ncm_programme_row(programme, -INFINITY, problem->arcs[a].lanes);

        for (unsigned l = 0; l < layers->n_sets; l++)
            ncm_programme_set(programme, row, layers->z[l * problem->n_arcs + a], 1);
    }
    free(usable);
}

bool ncm_layers_build(struct ncm_layers *layers)
{
    layers->commodities =
        ncm_alloc(layers->problem->network->n_terminals, sizeof *layers->commodities);
    layers->protections =
        ncm_alloc(layers->problem->network->n_terminals, sizeof *layers->protections);
    if (!list_sets(layers))
        return false;
    for (unsigned high = 0; high < layers->n_sets; high++)
        for (unsigned low = 0; low < layers->n_sets; low++)
            layers->just_above[high][low] = just_above(layers, high, low);
    add_terminals(layers);
    if (!layers->whole_parts && ncm_programme_fits(&layers->programme))
        ncm_layers_count_units(layers);
    return ncm_programme_fits(&layers->programme);
}

void ncm_layers_free(struct ncm_layers *layers)
{
    for (unsigned t = 0; t < layers->problem->network->n_terminals; t++) {
        struct ncm_commodity *commodity = &layers->commodities[t];

        for (unsigned i = 0; i < commodity->n_exits; i++)
            free(commodity->exits[i].extras);
        for (unsigned i = 0; i < commodity->n_routes; i++)
            free(commodity->routes[i].steps);
        free(commodity->routes);
        free(commodity->entry);
        free(commodity->passages);
        free(commodity->exits);
    }
    free(layers->commodities);
    ncm_protection_free(layers->protections, layers->problem);
    ncm_programme_free(&layers->programme);
    free(layers->z);
    free(layers->balance);
}
