/*
 * A tree for each unit flow in turn, on lanes that no earlier tree took. It grows from the source,
 * each time by the cheapest way to the nearest terminal that it lacks (Takahashi and Matsuyama).
 * No edge carries two flows, so the plan is valid under every scheme.
 */
#include "methods.h"

#include <stdlib.h>

#include "util/heap.h"

/* A way's key is its weight times this, plus its hops: of two as cheap, the shorter is taken. */
#define WEIGHT_KEY 1024
#define UNREACHED UINT64_MAX

struct vertex {
    struct ncm_heap_item way; /* its key is that of the best way from the tree; 0 on the tree */
    unsigned via;             /* the last edge of that way */
    bool queued, wanted;
};

struct forest {
    const struct ncm_problem *problem;
    struct vertex *vertices;
    unsigned *used; /* by arc: lanes that trees have taken */
    struct ncm_heap heap;
    struct ncm_choice choice;
};

static unsigned tail_of(const struct forest *forest, unsigned edge)
{
    return forest->problem->arcs[forest->problem->arc_of[edge]].from;
}

static void dequeue(struct forest *forest, struct vertex *vertex)
{
    if (vertex->queued)
        ncm_heap_remove(&forest->heap, &vertex->way);
    vertex->queued = false;
}

static void enqueue(struct forest *forest, struct vertex *vertex, uint64_t key)
{
    dequeue(forest, vertex);
    ncm_heap_add(&forest->heap, &vertex->way, key);
    vertex->queued = true;
}

/* Adds the best way to a node to the tree. Dijkstra's algorithm then goes on from there too. */
static void attach(struct forest *forest, struct vertex *vertex)
{
    for (; vertex->way.key != 0; vertex = &forest->vertices[tail_of(forest, vertex->via)]) {
        forest->used[forest->problem->arc_of[vertex->via]]++;
        enqueue(forest, vertex, 0);
    }
}

static void look_around(struct forest *forest, const struct vertex *vertex)
{
    const struct ncm_problem *problem = forest->problem;
    size_t node = (size_t)(vertex - forest->vertices);

    for (unsigned a = problem->first_out[node]; a < problem->first_out[node + 1]; a++) {
        const struct ncm_arc *arc = &problem->arcs[a];
        struct vertex *next = &forest->vertices[arc->to];
        uint64_t key = vertex->way.key + (uint64_t)arc->weight * WEIGHT_KEY + 1;

        if (forest->used[a] < arc->lanes && key < next->way.key) {
            next->via = arc->first_edge + forest->used[a];
            enqueue(forest, next, key);
        }
    }
}

/* False if the lanes that are left do not reach every terminal of the flow. */
static bool grow_tree(struct forest *forest, unsigned flow)
{
    const struct ncm_problem *problem = forest->problem;
    unsigned lacking = 0;

    for (unsigned v = 0; v < problem->network->n_nodes; v++)
        forest->vertices[v] = (struct vertex){.way.key = UNREACHED};
    for (unsigned t = 0; t < problem->network->n_terminals; t++)
        if (ncm_flows_has(problem->demands[t], flow)) {
            forest->vertices[problem->network->terminals[t].node].wanted = true;
            lacking++;
        }
    forest->heap = (struct ncm_heap){0};
    enqueue(forest, &forest->vertices[problem->source[flow]], 0);
    for (struct ncm_heap_item *least; lacking > 0 && (least = ncm_heap_least(&forest->heap));) {
        struct vertex *vertex = NCM_HEAP_OWNER(least, struct vertex, way);

        dequeue(forest, vertex);
        if (vertex->wanted) {
            vertex->wanted = false;
            lacking--;
            attach(forest, vertex);
        } else {
            look_around(forest, vertex);
        }
    }
    ncm_heap_free(&forest->heap);
    return lacking == 0;
}

/* Adds the tree's path to a terminal to the choice. It is read backwards, and then turned round. */
static void add_path(struct forest *forest, unsigned terminal, unsigned flow)
{
    struct ncm_choice *choice = &forest->choice;
    unsigned first = choice->n_hops;

    for (unsigned v = forest->problem->network->terminals[terminal].node;
         v != forest->problem->source[flow]; v = tail_of(forest, forest->vertices[v].via))
        ncm_choice_add(choice, forest->vertices[v].via, terminal, flow, false);
    for (unsigned end = choice->n_hops; first + 1 < end; first++) {
        struct ncm_choice_hop hop = choice->hops[first];

        choice->hops[first] = choice->hops[--end];
        choice->hops[end] = hop;
    }
}

void ncm_grow_trees(struct ncm_findings *findings)
{
    const struct ncm_problem *problem = findings->problem;
    const struct ncm_network *network = problem->network;
    struct forest forest = {.problem = problem,
                            .vertices = ncm_alloc(network->n_nodes, sizeof *forest.vertices),
                            .used = ncm_alloc(problem->n_arcs, sizeof *forest.used)};
    bool grown = true;

    for (unsigned flow = 0; grown && flow < network->n_units; flow++) {
        grown = grow_tree(&forest, flow);
        for (unsigned t = 0; grown && t < network->n_terminals; t++)
            if (ncm_flows_has(problem->demands[t], flow))
                add_path(&forest, t, flow);
    }
    if (grown)
        ncm_findings_offer(findings, &forest.choice);
    free(forest.choice.hops);
    free(forest.vertices);
    free(forest.used);
}
