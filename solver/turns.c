/*
 * The programme over turns: Problems 1 and 2 as the paper states them, with a variable for each
 * lane, unit and turn. It is exact and of polynomial size, but its relaxation is weak.
 *
 * Most of its rows are those of the turns, which carry x on and keep beta acyclic. They are added
 * lazily, for the nodes that an invalid solution passed.
 */
#include "methods.h"

#include <math.h>
#include <stdlib.h>

#include "protection.h"

/* A flow that a terminal may decode. */
struct path {
    unsigned terminal, flow;
    bool spare;
    unsigned taken; /* a column; always 1 if the flow is demanded */
    unsigned *f;    /* columns, by edge */
    ncm_flowset tolerated;
};

enum watch {
    UNWATCHED,
    WANTED,
    WATCHED,
};

struct turns {
    struct ncm_findings *findings;
    const struct ncm_problem *problem;
    struct ncm_programme programme;
    struct path *paths; /* by terminal: its working paths by flow, and then its spares */
    unsigned n_paths;
    unsigned *z, *rank;                 /* columns, by edge; an edge ranks above its inputs */
    unsigned *x;                        /* columns, by edge and flow */
    struct ncm_protection *protections; /* by terminal */
    enum watch *watch;                  /* by node */
    bool wanted;                        /* some node is */
};

/* A path keeps a number for each edge, even for those that it has no column on. */
static bool has_room(const struct turns *turns)
{
    return ncm_programme_fits(&turns->programme) &&
           (uint64_t)turns->n_paths * turns->problem->n_edges < (uint64_t)16 * NCM_MAX_CELLS;
}

static unsigned *x_of(const struct turns *turns, unsigned edge, unsigned flow)
{
    return &turns->x[edge * turns->problem->network->n_units + flow];
}

/* Adds the row: first + second - third <= upper. A column may be 0. */
static unsigned at_most(struct turns *turns, unsigned first, unsigned second, unsigned third,
                        double upper)
{
    unsigned row = ncm_programme_row(&turns->programme, -INFINITY, upper);

    ncm_programme_set(&turns->programme, row, first, 1);
    ncm_programme_set(&turns->programme, row, second, 1);
    ncm_programme_set(&turns->programme, row, third, -1);
    return row;
}

/* Lanes are bought in order. */
static void add_edges(struct turns *turns)
{
    const struct ncm_problem *problem = turns->problem;

    for (unsigned e = 0; e < problem->n_edges && has_room(turns); e++) {
        const struct ncm_arc *arc = &problem->arcs[problem->arc_of[e]];

        turns->z[e] = ncm_programme_integer(&turns->programme, arc->weight, 1);
        turns->rank[e] = ncm_programme_real(&turns->programme, problem->n_edges - 1);
        for (unsigned p = 0; p < problem->network->n_units; p++) {
            *x_of(turns, e, p) = ncm_programme_real(&turns->programme, 1);
            at_most(turns, *x_of(turns, e, p), 0, turns->z[e], 0);
        }
        if (e != arc->first_edge)
            at_most(turns, turns->z[e], 0, turns->z[e - 1], 0);
    }
}

/* (8) and (9). */
static void add_path(struct turns *turns, unsigned terminal, unsigned flow, bool spare,
                     bool *usable)
{
    const struct ncm_problem *problem = turns->problem;
    struct ncm_programme *programme = &turns->programme;
    struct path *path = NCM_APPEND(turns->paths, turns->n_paths);
    unsigned balance;

    *path = (struct path){terminal,
                          flow,
                          spare,
                          ncm_programme_integer(programme, 0, 1),
                          ncm_alloc(problem->n_edges, sizeof *path->f),
                          ncm_problem_tolerated(problem, turns->findings->scheme, terminal, flow)};
    balance = ncm_programme_supply(programme, problem, terminal, flow, path->taken);
    if (ncm_flows_has(problem->demands[terminal], flow))
        at_most(turns, 0, 0, path->taken, -1);
    ncm_problem_usable(problem, terminal, ncm_flows_one(flow), usable);
    for (unsigned e = 0; e < problem->n_edges; e++) {
        const struct ncm_arc *arc = &problem->arcs[problem->arc_of[e]];

        if (!usable[problem->arc_of[e]])
            continue;
        path->f[e] = ncm_programme_integer(programme, 0, 1);
        ncm_programme_set(programme, balance + arc->from, path->f[e], 1);
        ncm_programme_set(programme, balance + arc->to, path->f[e], -1);
        at_most(turns, path->f[e], 0, *x_of(turns, e, flow), 0);
    }
}

/* Of two interchangeable units, the earlier leaves its source on the earlier edge. */
static void order_units(struct turns *turns, const struct path *first, const struct path *second)
{
    const struct ncm_problem *problem = turns->problem;
    unsigned row = ncm_programme_row(&turns->programme, -INFINITY, -1), place = 0;

    for (unsigned e = 0; e < problem->n_edges; e++)
        if (problem->arcs[problem->arc_of[e]].from == problem->source[first->flow]) {
            place++;
            ncm_programme_set(&turns->programme, row, first->f[e], place);
            ncm_programme_set(&turns->programme, row, second->f[e], -(double)place);
        }
}

/*
 * An edge serves a terminal once, (7), and then has no flow that the terminal cannot take, (12).
 * `spares` is the column of the terminal's spares on the edge, which count as one, or 0.
 */
static void add_exclusions(struct turns *turns, const struct path *first, const struct path *end,
                           unsigned edge, unsigned spares)
{
    const struct ncm_problem *problem = turns->problem;
    unsigned row = at_most(turns, spares, 0, turns->z[edge], 0);

    for (const struct path *path = first; path < end; path++)
        ncm_programme_set(&turns->programme, row, path->f[edge], 1);
    for (unsigned q = 0; q < problem->network->n_units; q++) {
        bool extra = !ncm_flows_has(problem->demands[first->terminal], q) &&
                     !ncm_flows_has(problem->own[first->terminal], q);

        row = 0;
        for (const struct path *path = first; path < end; path++) {
            if (!extra && ncm_flows_has(path->tolerated, q))
                continue;
            if (!row)
                row = at_most(turns, *x_of(turns, edge, q), 0, turns->z[edge], 0);
            ncm_programme_set(&turns->programme, row, path->f[edge], 1);
            if (extra && path->flow == q)
                ncm_programme_set(&turns->programme, row, path->taken, -1);
        }
    }
}

/* The same for a protected terminal, whose paths are those from `first` on. */
static void add_protected_edge(struct turns *turns, const struct path *first, unsigned edge)
{
    const struct path *end = turns->paths + turns->n_paths,
                      *spares = first + ncm_flows_count(turns->problem->demands[first->terminal]);
    struct ncm_protection *protection = &turns->protections[first->terminal];
    unsigned lane = ncm_programme_real(&turns->programme, 1);

    add_exclusions(turns, first, spares, edge, lane);
    for (const struct path *path = first; path < end; path++) {
        if (!path->f[edge])
            continue;
        *NCM_APPEND(protection->crossings, protection->n_crossings) = (struct ncm_crossing){
            path->f[edge], turns->problem->arc_of[edge], path->flow, path->spare ? lane : 0};
        if (path->spare)
            add_exclusions(turns, path, path + 1, edge, 0);
    }
}

static void add_spares(struct turns *turns, unsigned terminal, unsigned first, bool *usable)
{
    const struct ncm_problem *problem = turns->problem;

    NCM_EACH_FLOW (p, problem->spared[terminal])
        if (has_room(turns))
            add_path(turns, terminal, p, true, usable);
    for (unsigned e = 0; first < turns->n_paths && e < problem->n_edges && has_room(turns); e++)
        add_protected_edge(turns, &turns->paths[first], e);
    ncm_protection_add_rules(&turns->protections[terminal], &turns->programme, problem, terminal);
}

static void add_terminal(struct turns *turns, unsigned terminal, bool *usable)
{
    const struct ncm_problem *problem = turns->problem;
    ncm_flowset decodable = ncm_problem_decodable(problem, turns->findings->scheme, terminal);
    ncm_flowset first_demanded = problem->demands[terminal];
    unsigned first = turns->n_paths;

    for (unsigned t = 0; t < terminal; t++)
        ncm_flows_subtract(&first_demanded, problem->demands[t]);
    NCM_EACH_FLOW (p, decodable) {
        if (!has_room(turns))
            return;
        add_path(turns, terminal, p, false, usable);
        if (ncm_flows_has(first_demanded, p) && p != ncm_flows_first(problem->siblings[p]))
            order_units(turns, &turns->paths[turns->n_paths - 2],
                        &turns->paths[turns->n_paths - 1]);
    }
    if (ncm_flows_any(problem->spared[terminal])) {
        add_spares(turns, terminal, first, usable);
        return;
    }
    for (unsigned e = 0; ncm_flows_any(decodable) && e < problem->n_edges && has_room(turns); e++)
        add_exclusions(turns, &turns->paths[first], &turns->paths[turns->n_paths], e, 0);
}

/* A path on both edges sets beta, (20), which carries x on, (11), and raises the rank. */
static void add_turn(struct turns *turns, unsigned in, unsigned out)
{
    double ranks = turns->problem->n_edges;
    unsigned beta = 0;

    for (const struct path *path = turns->paths; path < turns->paths + turns->n_paths; path++) {
        if (!path->f[in] || !path->f[out])
            continue;
        if (!beta)
            beta = ncm_programme_real(&turns->programme, 1);
        at_most(turns, path->f[in], path->f[out], beta, 1);
    }
    if (!beta)
        return;
    for (unsigned p = 0; p < turns->problem->network->n_units; p++)
        at_most(turns, *x_of(turns, in, p), beta, *x_of(turns, out, p), 1);
    ncm_programme_set(&turns->programme,
                      at_most(turns, turns->rank[in], 0, turns->rank[out], ranks - 1), beta, ranks);
}

static void add_wanted_turns(struct turns *turns)
{
    const struct ncm_problem *problem = turns->problem;

    for (unsigned in = 0; in < problem->n_edges && has_room(turns); in++) {
        const struct ncm_arc *arc = &problem->arcs[problem->arc_of[in]];

        if (turns->watch[arc->to] != WANTED)
            continue;
        for (unsigned a = problem->first_out[arc->to]; a < problem->first_out[arc->to + 1]; a++)
            for (unsigned lane = 0; lane < problem->arcs[a].lanes && has_room(turns); lane++)
                if (problem->arcs[a].to != arc->from)
                    add_turn(turns, in, problem->arcs[a].first_edge + lane);
    }
    for (unsigned v = 0; v < problem->network->n_nodes; v++)
        if (turns->watch[v] == WANTED)
            turns->watch[v] = WATCHED;
    turns->wanted = false;
}

/* Follows f from the source, and cuts out any loop that it makes. */
static void trace(const struct turns *turns, const struct path *path, const double *values,
                  struct ncm_choice *choice)
{
    const struct ncm_problem *problem = turns->problem;
    unsigned sink = problem->network->terminals[path->terminal].node;
    unsigned *exit = ncm_alloc(problem->network->n_nodes, sizeof *exit); /* the last edge out */
    bool *walked = ncm_alloc(problem->n_edges, sizeof *walked);

    for (unsigned v = problem->source[path->flow]; v != sink;) {
        unsigned e = problem->arcs[problem->first_out[v]].first_edge;

        while (walked[e] || values[path->f[e]] < 0.5)
            e++;
        walked[e] = true;
        exit[v] = e;
        v = problem->arcs[problem->arc_of[e]].to;
    }
    for (unsigned v = problem->source[path->flow]; v != sink;
         v = problem->arcs[problem->arc_of[exit[v]]].to)
        ncm_choice_add(choice, exit[v], path->terminal, path->flow, path->spare);
    free(exit);
    free(walked);
}

static bool take(void *context, const double *values)
{
    struct turns *turns = context;
    struct ncm_choice choice = {0};
    bool valid;

    for (unsigned i = 0; i < turns->n_paths; i++)
        if (values[turns->paths[i].taken] > 0.5)
            trace(turns, &turns->paths[i], values, &choice);
    valid = ncm_findings_offer(turns->findings, &choice);
    for (unsigned i = 0; !valid && i < choice.n_hops; i++) {
        unsigned node = turns->problem->arcs[turns->problem->arc_of[choice.hops[i].edge]].from;

        if (ncm_choice_turn(&choice, i) && turns->watch[node] == UNWATCHED) {
            turns->watch[node] = WANTED;
            turns->wanted = true;
        }
    }
    free(choice.hops);
    return valid;
}

static bool cut(void *context, const double *values)
{
    struct turns *turns = context;

    return ncm_protection_add_cuts(turns->protections, &turns->programme, turns->problem, values);
}

static bool solve(struct ncm_findings *findings)
{
    const struct ncm_problem *problem = findings->problem;
    struct turns turns = {
        .findings = findings,
        .problem = problem,
        .z = ncm_alloc(problem->n_edges, sizeof *turns.z),
        .rank = ncm_alloc(problem->n_edges, sizeof *turns.rank),
        .x = ncm_alloc((size_t)problem->n_edges * problem->network->n_units, sizeof *turns.x),
        .protections = ncm_alloc(problem->network->n_terminals, sizeof *turns.protections),
        .watch = ncm_alloc(problem->network->n_nodes, sizeof *turns.watch)};
    struct ncm_programme_user user = {
        .findings = findings, .relaxes = true, .take = take, .cut = cut, .context = &turns};
    bool *usable = ncm_alloc(problem->n_arcs, sizeof *usable), fits;

    add_edges(&turns);
    for (unsigned t = 0; t < problem->network->n_terminals; t++)
        add_terminal(&turns, t, usable);
    do {
        add_wanted_turns(&turns);
        fits = has_room(&turns);
        if (fits)
            ncm_programme_solve(&turns.programme, &user);
    } while (turns.wanted && !ncm_findings_proven(findings));
    for (unsigned i = 0; i < turns.n_paths; i++)
        free(turns.paths[i].f);
    ncm_programme_free(&turns.programme);
    ncm_protection_free(turns.protections, problem);
    free(turns.paths);
    free(turns.z);
    free(turns.rank);
    free(turns.x);
    free(turns.watch);
    free(usable);
    return fits;
}

bool ncm_solve_turns(struct ncm_findings *findings)
{
    const struct ncm_problem *problem = findings->problem;

    /* The rows of x alone have two cells for each edge and unit flow. */
    return (uint64_t)2 * problem->n_edges * problem->network->n_units < NCM_MAX_CELLS &&
           solve(findings);
}
