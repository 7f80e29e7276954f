/*
 * A quick plan for a network with protected terminals. Each demand in turn gets the cheapest two
 * paths that share no risk, or one path if it needs no spare. The cheapest path alone may leave no
 * second, so the second may undo parts of the first (Suurballe's method, on Bellman and Ford's).
 *
 * Paths of one flow to different terminals share lanes for free. No edge carries two flows, so the
 * plan is valid under every scheme.
 */
#include "methods.h"

#include <stdlib.h>
#include <string.h>

/* A way's key is its weight times this, plus its hops: of two as cheap, the shorter is taken. */
#define WEIGHT_KEY 1024
#define UNREACHED INT64_MAX

/* Each node is two vertices, so that only one path gets through it. */
#define INTO(node) (2 * (node))
#define OUT_OF(node) (2 * (node) + 1)

struct vertex {
    int64_t key;
    unsigned before; /* on the best way here */
    int arc;         /* from there, or back along it; -1 within a node */
    bool queued;
};

struct pairs {
    const struct ncm_problem *problem;
    struct vertex *vertices;
    unsigned *queue, first, n_queued; /* a ring */
    unsigned *used;                   /* by arc: lanes that flows have taken */
    unsigned *held; /* by arc: the lane that the flow in hand has, counted from 1 */
    bool sharing;   /* those may be used again */
    bool *on;       /* by arc: a path of the demand in hand crosses it */
    struct ncm_choice choice;
};

static bool is_free(const struct pairs *pairs, unsigned a)
{
    return pairs->sharing && pairs->held[a];
}

static int64_t price(const struct pairs *pairs, unsigned a)
{
    return is_free(pairs, a) ? 1 : (int64_t)pairs->problem->arcs[a].weight * WEIGHT_KEY + 1;
}

static void improve(struct pairs *pairs, unsigned from, unsigned to, int arc, int64_t step)
{
    struct vertex *vertex = &pairs->vertices[to];
    int64_t key = pairs->vertices[from].key + step;

    if (key >= vertex->key)
        return;
    if (!vertex->queued)
        pairs->queue[(pairs->first + pairs->n_queued++) % (2 * pairs->problem->network->n_nodes)] =
            to;
    *vertex = (struct vertex){key, from, arc, true};
}

/* The arc by which a path enters a node, or -1. */
static int entry_of(const struct pairs *pairs, unsigned node)
{
    const struct ncm_problem *problem = pairs->problem;

    for (unsigned i = problem->first_in[node]; i < problem->first_in[node + 1]; i++)
        if (pairs->on[problem->in[i]])
            return (int)problem->in[i];
    return -1;
}

static void look_around(struct pairs *pairs, unsigned vertex)
{
    const struct ncm_problem *problem = pairs->problem;
    unsigned node = vertex / 2;
    int entry = entry_of(pairs, node);

    if (vertex == INTO(node) && entry >= 0) {
        improve(pairs, vertex, OUT_OF(problem->arcs[entry].from), entry,
                -price(pairs, (unsigned)entry));
        return;
    }
    if (vertex == INTO(node) || entry >= 0)
        improve(pairs, vertex, vertex ^ 1, -1, 0);
    for (unsigned a = problem->first_out[node];
         vertex == OUT_OF(node) && a < problem->first_out[node + 1]; a++)
        if (!pairs->on[a] && (is_free(pairs, a) || pairs->used[a] < problem->arcs[a].lanes))
            improve(pairs, vertex, INTO(problem->arcs[a].to), (int)a, price(pairs, a));
}

/* Adds one path to those that `on` marks. False if there is none. */
static bool augment(struct pairs *pairs, unsigned source, unsigned sink)
{
    unsigned n_vertices = 2 * pairs->problem->network->n_nodes;

    for (unsigned v = 0; v < n_vertices; v++)
        pairs->vertices[v] = (struct vertex){.key = v / 2 == source ? 0 : UNREACHED};
    for (look_around(pairs, OUT_OF(source)); pairs->n_queued > 0;) {
        unsigned v = pairs->queue[pairs->first];

        pairs->first = pairs->first + 1 < n_vertices ? pairs->first + 1 : 0;
        pairs->n_queued--;
        pairs->vertices[v].queued = false;
        if (v != INTO(sink))
            look_around(pairs, v);
    }
    if (pairs->vertices[INTO(sink)].key == UNREACHED)
        return false;
    for (unsigned v = INTO(sink); v != OUT_OF(source); v = pairs->vertices[v].before)
        if (pairs->vertices[v].arc >= 0)
            pairs->on[pairs->vertices[v].arc] ^= true;
    return true;
}

/* Moves one of the marked paths into the choice. */
static void take_path(struct pairs *pairs, unsigned terminal, unsigned flow, bool spare)
{
    const struct ncm_problem *problem = pairs->problem;

    for (unsigned v = problem->source[flow]; v != problem->network->terminals[terminal].node;) {
        unsigned a = problem->first_out[v];

        while (!pairs->on[a])
            a++;
        pairs->on[a] = false;
        if (!is_free(pairs, a))
            pairs->held[a] = ++pairs->used[a];
        ncm_choice_add(&pairs->choice, problem->arcs[a].first_edge + pairs->held[a] - 1, terminal,
                       flow, spare);
        v = problem->arcs[a].to;
    }
}

static bool serve(struct pairs *pairs, unsigned terminal, unsigned flow)
{
    const struct ncm_problem *problem = pairs->problem;
    unsigned paths = 1U + ncm_flows_has(problem->spared[terminal], flow);

    memset(pairs->on, 0, problem->n_arcs * sizeof *pairs->on);
    for (unsigned i = 0; i < paths; i++)
        if (!augment(pairs, problem->source[flow], problem->network->terminals[terminal].node))
            return false;
    for (unsigned i = 0; i < paths; i++)
        take_path(pairs, terminal, flow, i > 0);
    return true;
}

/* Whether the paths from hop `first` on leave beta without a cycle. */
static bool acyclic(const struct pairs *pairs, unsigned first, struct ncm_mixture *mixture)
{
    struct ncm_choice paths = {pairs->choice.hops + first, pairs->choice.n_hops - first};

    return ncm_mixture_derive(mixture, pairs->problem, NCM_ROUTING, &paths);
}

/* Shared lanes may close a cycle. The demand that does so is served on lanes of its own instead. */
static bool serve_flow(struct pairs *pairs, unsigned flow, struct ncm_mixture *mixture)
{
    const struct ncm_problem *problem = pairs->problem;
    unsigned first = pairs->choice.n_hops;

    memset(pairs->held, 0, problem->n_arcs * sizeof *pairs->held);
    for (unsigned t = 0; t < problem->network->n_terminals; t++) {
        unsigned before = pairs->choice.n_hops;

        if (!ncm_flows_has(problem->demands[t], flow))
            continue;
        pairs->sharing = true;
        if (!serve(pairs, t, flow))
            return false;
        if (acyclic(pairs, first, mixture))
            continue;
        pairs->choice.n_hops = before;
        pairs->sharing = false;
        if (!serve(pairs, t, flow))
            return false;
    }
    return true;
}

void ncm_find_pairs(struct ncm_findings *findings)
{
    const struct ncm_problem *problem = findings->problem;
    size_t n_vertices = 2 * (size_t)problem->network->n_nodes;
    struct pairs pairs = {.problem = problem,
                          .vertices = ncm_alloc(n_vertices, sizeof *pairs.vertices),
                          .queue = ncm_alloc(n_vertices, sizeof *pairs.queue),
                          .used = ncm_alloc(problem->n_arcs, sizeof *pairs.used),
                          .held = ncm_alloc(problem->n_arcs, sizeof *pairs.held),
                          .on = ncm_alloc(problem->n_arcs, sizeof *pairs.on)};
    struct ncm_mixture mixture;
    bool served = true;

    ncm_mixture_init(&mixture, problem);
    for (unsigned flow = 0; served && flow < problem->network->n_units; flow++)
        served = serve_flow(&pairs, flow, &mixture);
    if (served)
        ncm_findings_offer(findings, &pairs.choice);
    ncm_mixture_free(&mixture);
    free(pairs.choice.hops);
    free(pairs.vertices);
    free(pairs.queue);
    free(pairs.used);
    free(pairs.held);
    free(pairs.on);
}
