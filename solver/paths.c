/*
 * Algorithm 1. The paper lists every combination of paths, sorts them by cost and takes the first
 * that is valid. Here the same combinations are grown depth first, an edge at a time and the most
 * promising edge first. One is abandoned as soon as it breaks a rule, or cannot beat the best.
 *
 * Under `expand`, a flow that reaches a terminal undemanded becomes one more path to find. So the
 * only expansions that are tried are those that some choice of paths calls for.
 *
 * A spare is one more path, which is grown after its working path.
 *
 * The chosen hops are the whole stack: all else is worked out again when the search backs into a
 * path.
 */
#include "methods.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "risks.h"
#include "util/heap.h"
#include "util/rng.h"

/* Missing paths that are priced for the bound. Each costs a search of the whole network. */
#define LOOKAHEAD 8

/* A way to the terminal. Among equally cheap ones the shortest comes first. */
struct way {
    double weight;
    unsigned hops;
    unsigned index; /* of the node that it starts from, or of its first edge */
};

struct search {
    struct ncm_findings *findings;
    const struct ncm_problem *problem;
    enum ncm_scheme scheme;
    unsigned order[NCM_MAX_TERMINALS];
    bool spares_last; /* after all of their terminal's working paths, and not each after its own */
    bool any_start;   /* units start in any order: a longer search, but a surer first plan */
    uint64_t effort;
    struct ncm_choice choice;
    struct ncm_mixture mixture; /* of the finished paths */
    /* The path that is being grown: */
    unsigned terminal, flow;
    bool spare;
    unsigned start; /* its first hop */
    ncm_flowset tolerated;
    bool *barred;     /* by edge: by the other paths to this terminal */
    struct way *ways; /* by node */
    bool *visited;    /* by node */
    struct ncm_heap heap;
    struct ncm_heap_item *queued; /* by node */
};

static bool before(struct way a, struct way b)
{
    if (a.weight != b.weight)
        return a.weight < b.weight;
    return a.hops != b.hops ? a.hops < b.hops : a.index < b.index;
}

/* Gives a node a better way. Its key is exact: a way has under 2^12 hops, each under 2^40. */
static void improve_way(struct search *search, struct way way)
{
    _Static_assert(NCM_MAX_NODES <= 1 << 12, "a way's hops fill the low bits of its key");
    if (isfinite(search->ways[way.index].weight))
        ncm_heap_remove(&search->heap, &search->queued[way.index]);
    search->ways[way.index] = way;
    ncm_heap_add(&search->heap, &search->queued[way.index], (uint64_t)way.weight << 12 | way.hops);
}

/* What an edge adds to the weight for a path that brings these flows; infinite if it is barred. */
static double added_weight(const struct search *search, unsigned edge, const ncm_flowset *carried)
{
    const struct ncm_edge_mixture *mixed = ncm_mixture_on(&search->mixture, edge);

    if (search->barred[edge])
        return INFINITY;
    if (!mixed)
        return search->problem->arcs[search->problem->arc_of[edge]].weight;
    return !ncm_flows_within(mixed->x, search->tolerated) ||
                   ncm_flows_overlap(*carried, mixed->refused)
               ? INFINITY
               : 0;
}

/* Past an arc's last edge that is worth a try. Unused lanes are all alike, so only the first is. */
static unsigned end_of_lanes(const struct search *search, const struct ncm_arc *arc)
{
    unsigned edge = arc->first_edge;

    while (edge + 1 < arc->first_edge + arc->lanes && ncm_mixture_on(&search->mixture, edge))
        edge++;
    return edge + (arc->lanes > 0);
}

static void bar_edges(struct search *search)
{
    struct ncm_choice finished = {search->choice.hops, search->start};

    if (search->spare) {
        ncm_bar_spare(search->problem, &finished, search->terminal, search->flow, search->barred);
        return;
    }
    memset(search->barred, 0, search->problem->n_edges * sizeof *search->barred);
    for (unsigned i = 0; i < finished.n_hops; i++)
        search->barred[finished.hops[i].edge] |= finished.hops[i].terminal == search->terminal;
}

/* Turns to the path that a hop is of, and finds its cheapest way from each node. */
static double find_ways(struct search *search, struct ncm_choice_hop path)
{
    const struct ncm_problem *problem = search->problem;
    unsigned terminal = path.terminal, flow = path.flow;
    unsigned sink = problem->network->terminals[terminal].node;
    ncm_flowset alone = ncm_flows_one(flow);

    search->terminal = terminal;
    search->flow = flow;
    search->spare = path.spare;
    search->tolerated = ncm_problem_tolerated(problem, search->scheme, terminal, flow);
    bar_edges(search);
    for (unsigned v = 0; v < problem->network->n_nodes; v++)
        search->ways[v] = (struct way){INFINITY, 0, v};
    improve_way(search, (struct way){0, 0, sink});
    for (struct ncm_heap_item *next; (next = ncm_heap_least(&search->heap));) {
        struct way way = search->ways[next - search->queued];

        ncm_heap_remove(&search->heap, next);
        for (unsigned i = problem->first_in[way.index]; i < problem->first_in[way.index + 1]; i++) {
            const struct ncm_arc *arc = &problem->arcs[problem->in[i]];
            struct way longer = {INFINITY, way.hops + 1, arc->from};

            for (unsigned e = end_of_lanes(search, arc); e-- > arc->first_edge;)
                longer.weight = fmin(longer.weight, way.weight + added_weight(search, e, &alone));
            if (before(longer, search->ways[arc->from]))
                improve_way(search, longer);
        }
    }
    search->effort += problem->n_edges + search->start;
    return search->ways[problem->source[flow]].weight;
}

/* Adds a terminal's missing paths to a list, of the flows that it demands or of the others. */
static unsigned list_missing_at(const struct search *search, unsigned terminal, bool demanded,
                                struct ncm_choice_hop *paths, unsigned count)
{
    const ncm_flowset *missing = &search->mixture.missing[terminal];
    const ncm_flowset *unspared = &search->mixture.unspared[terminal];
    unsigned p = ncm_flows_next(missing, 0), spare = ncm_flows_next(unspared, 0);

    while (count < LOOKAHEAD && NCM_MIN(p, spare) < NCM_MAX_FLOWS) {
        bool working = search->spares_last ? p < NCM_MAX_FLOWS : p <= spare;
        unsigned *flow = working ? &p : &spare;

        if (ncm_flows_has(search->problem->demands[terminal], *flow) == demanded)
            paths[count++] =
                (struct ncm_choice_hop){0, (uint16_t)terminal, (uint16_t)*flow, !working};
        *flow = ncm_flows_next(working ? missing : unspared, *flow + 1);
    }
    return count;
}

/* Lists the next missing paths in the order of the search: demands first, then extra flows. */
static unsigned list_missing(const struct search *search, struct ncm_choice_hop paths[LOOKAHEAD])
{
    unsigned count = 0;

    for (unsigned extra = 0; extra < 2; extra++)
        for (unsigned i = 0; i < search->problem->network->n_terminals && count < LOOKAHEAD; i++)
            count = list_missing_at(search, search->order[i], !extra, paths, count);
    return count;
}

/* With every chosen path finished, starts the next. False if that cannot pay. */
static bool open_path(struct search *search)
{
    struct ncm_choice_hop paths[LOOKAHEAD];
    unsigned count;

    search->start = search->choice.n_hops;
    search->effort += search->start;
    if (!ncm_mixture_derive(&search->mixture, search->problem, search->scheme, &search->choice))
        return false;
    count = list_missing(search, paths);
    if (count == 0) {
        ncm_findings_offer(search->findings, &search->choice);
        return false;
    }
    while (count-- > 0) {
        double least = search->mixture.weight + find_ways(search, paths[count]);

        if (search->start == 0)
            ncm_findings_bound(search->findings, least);
        if (least >= search->findings->best)
            return false;
    }
    return true;
}

/* Goes back into the last finished path. */
static void reopen_path(struct search *search)
{
    struct ncm_choice earlier = {search->choice.hops, search->choice.n_hops - 1};
    const struct ncm_choice_hop *last = &search->choice.hops[earlier.n_hops];

    while (ncm_choice_turn(&search->choice, earlier.n_hops))
        earlier.n_hops--;
    search->start = earlier.n_hops;
    ncm_mixture_derive(&search->mixture, search->problem, search->scheme, &earlier);
    find_ways(search, *last);
}

/* The lowest edge that the path may start on. Interchangeable units start in rising order. */
static unsigned lowest_start(const struct search *search)
{
    const struct ncm_problem *problem = search->problem;
    unsigned hop = search->start;

    if (search->any_start || search->spare ||
        search->flow == ncm_flows_first(problem->siblings[search->flow]))
        return 0;
    for (unsigned t = 0; t < problem->network->n_terminals; t++)
        if (ncm_flows_has(search->mixture.served[t], search->flow))
            return 0;
    /* No terminal has the flow yet, so the last working path is that of the unit before. */
    for (hop--; search->choice.hops[hop].spare || ncm_choice_turn(&search->choice, hop);)
        hop--;
    return search->choice.hops[hop].edge;
}

/* Adds the best edge to the path, of those that rank after `tried` (if not NULL). */
static bool extend_path(struct search *search, const struct ncm_choice_hop *tried)
{
    const struct ncm_problem *problem = search->problem;
    ncm_flowset carried = ncm_flows_one(search->flow);
    unsigned node = problem->source[search->flow];
    unsigned lowest = search->choice.n_hops == search->start ? lowest_start(search) : 0;
    double weight = search->mixture.weight;
    struct way floor = {-1, 0, 0}, best = {INFINITY, 0, 0};

    memset(search->visited, 0, problem->network->n_nodes * sizeof *search->visited);
    for (unsigned i = search->start; i < search->choice.n_hops; i++) {
        unsigned e = search->choice.hops[i].edge;
        const struct ncm_edge_mixture *mixed = ncm_mixture_on(&search->mixture, e);

        weight += added_weight(search, e, &carried);
        if (mixed)
            ncm_flows_unite(&carried, mixed->x);
        search->visited[node] = true;
        node = problem->arcs[problem->arc_of[e]].to;
    }
    if (tried) {
        struct way rest = search->ways[problem->arcs[problem->arc_of[tried->edge]].to];

        floor = (struct way){rest.weight + added_weight(search, tried->edge, &carried), rest.hops,
                             tried->edge};
    }
    for (unsigned a = problem->first_out[node]; a < problem->first_out[node + 1]; a++) {
        const struct ncm_arc *arc = &problem->arcs[a];
        struct way rest = search->ways[arc->to];

        for (unsigned e = end_of_lanes(search, arc); e-- > NCM_MAX(arc->first_edge, lowest);) {
            struct way way = {rest.weight + added_weight(search, e, &carried), rest.hops, e};

            if (!search->visited[arc->to] && before(floor, way) && before(way, best))
                best = way;
        }
        search->effort += arc->lanes;
    }
    if (weight + best.weight >= search->findings->best)
        return false;
    ncm_choice_add(&search->choice, best.index, search->terminal, search->flow, search->spare);
    return true;
}

static bool has_arrived(const struct search *search)
{
    const struct ncm_problem *problem = search->problem;
    const struct ncm_choice_hop *last = &search->choice.hops[search->choice.n_hops - 1];

    return problem->arcs[problem->arc_of[last->edge]].to ==
           problem->network->terminals[last->terminal].node;
}

/* Returns whether it went through every combination. */
static bool explore(struct search *search, uint64_t effort)
{
    bool forward = open_path(search);

    while (search->effort < effort && !ncm_findings_proven(search->findings)) {
        if (forward) {
            forward = extend_path(search, NULL);
        } else if (search->choice.n_hops == 0) {
            return true;
        } else {
            struct ncm_choice_hop tried;

            if (search->choice.n_hops == search->start)
                reopen_path(search);
            tried = search->choice.hops[--search->choice.n_hops];
            forward = extend_path(search, &tried);
        }
        if (forward && has_arrived(search))
            forward = open_path(search);
    }
    return false;
}

void ncm_search_paths(struct ncm_findings *findings, enum ncm_scheme scheme, uint64_t seed,
                      uint64_t effort)
{
    const struct ncm_problem *problem = findings->problem;
    unsigned n_nodes = problem->network->n_nodes;
    struct ncm_rng rng = {seed};
    struct search search = {.findings = findings,
                            .problem = problem,
                            .scheme = scheme,
                            .spares_last = seed % 2,
                            .any_start = seed % 2 && problem->protects,
                            .barred = ncm_alloc(problem->n_edges, sizeof *search.barred),
                            .ways = ncm_alloc(n_nodes, sizeof *search.ways),
                            .visited = ncm_alloc(n_nodes, sizeof *search.visited),
                            .queued = ncm_alloc(n_nodes, sizeof *search.queued)};

    for (unsigned t = 0; t < problem->network->n_terminals; t++) {
        unsigned place = seed ? ncm_rng_below(&rng, t + 1) : t;

        search.order[t] = search.order[place];
        search.order[place] = t;
    }
    ncm_mixture_init(&search.mixture, problem);
    if (explore(&search, effort) && scheme == findings->scheme)
        ncm_findings_bound(findings, INFINITY);
    ncm_mixture_free(&search.mixture);
    free(search.choice.hops);
    free(search.barred);
    free(search.ways);
    free(search.visited);
    free(search.queued);
    ncm_heap_free(&search.heap);
}
