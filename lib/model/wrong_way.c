#include "model/wrong_way.h"

#include <stdlib.h>
#include <string.h>

#include "util/heap.h"

/* A path's key counts its hops, and far above them its price for going the wrong way. */
#define WRONG_WAY ((uint64_t)NCM_MAX_NODES)
#define BARRED UINT64_MAX
#define MAX_NAMED_LINKS 3

/* Arc 2 + 2i runs along link i, and the next runs against it. Arc 0 ends a list. */
struct arc {
    unsigned to, next; /* a node; the next arc out of the same node as this one */
    int spare;         /* lanes; below 0 once units go the wrong way */
};

struct vertex {
    struct ncm_heap_item path; /* its key is that of the best path from the source */
    unsigned first_arc, via;
    bool source, terminal;
};

struct graph {
    const struct ncm_network *network;
    struct vertex *vertices;
    struct arc *arcs;
};

static const struct ncm_network_link *link_of(const struct graph *graph, unsigned arc)
{
    return &graph->network->links[arc / 2 - 1];
}

static void build(struct graph *graph)
{
    const struct ncm_network *network = graph->network;

    graph->vertices = ncm_alloc(network->n_nodes, sizeof *graph->vertices);
    graph->arcs = ncm_alloc(2 + 2 * network->n_links, sizeof *graph->arcs);
    for (unsigned a = 2; a < 2 + 2 * network->n_links; a++) {
        const struct ncm_network_link *link = link_of(graph, a);
        struct vertex *from = &graph->vertices[a % 2 ? link->to : link->from];

        graph->arcs[a] = (struct arc){a % 2 ? link->from : link->to, from->first_arc,
                                      a % 2 && !link->duplex ? 0 : (int)link->capacity};
        from->first_arc = a;
    }
    for (unsigned i = 0; i < network->n_flows; i++)
        graph->vertices[network->flows[i].source].source = true;
    for (unsigned i = 0; i < network->n_terminals; i++)
        graph->vertices[network->terminals[i].node].terminal = true;
}

/* What one more unit on an arc adds to its path's key. */
static uint64_t price(const struct graph *graph, unsigned arc)
{
    const struct ncm_network_link *link = link_of(graph, arc);

    if (graph->arcs[arc].spare > 0)
        return 1;
    if (arc % 2 == 0 || link->duplex || graph->arcs[arc].spare == -(int)link->capacity)
        return BARRED;
    /* A link whose opposite is given too cannot be made duplex. */
    for (unsigned a = graph->vertices[link->to].first_arc; a; a = graph->arcs[a].next)
        if (a != arc && graph->arcs[a].to == link->from && link_of(graph, a)->from == link->to &&
            strcmp(link_of(graph, a)->name, link->name) == 0)
            return BARRED;
    /* One that leaves a source, or enters a terminal, is less likely to be the mistake. */
    return WRONG_WAY *
           (2U + graph->vertices[link->from].source + graph->vertices[link->to].terminal);
}

/* Dijkstra's algorithm. Returns the key of the best path to `sink`, or BARRED. */
static uint64_t find_path(struct graph *graph, unsigned source, unsigned sink)
{
    struct ncm_heap heap = {0};
    struct ncm_heap_item *least;

    for (unsigned v = 0; v < graph->network->n_nodes; v++)
        graph->vertices[v].path.key = BARRED;
    ncm_heap_add(&heap, &graph->vertices[source].path, 0);
    while ((least = ncm_heap_least(&heap)) && least != &graph->vertices[sink].path) {
        ncm_heap_remove(&heap, least);
        for (unsigned a = NCM_HEAP_OWNER(least, struct vertex, path)->first_arc; a;
             a = graph->arcs[a].next) {
            struct vertex *next = &graph->vertices[graph->arcs[a].to];
            uint64_t step = price(graph, a);

            if (step == BARRED || least->key + step >= next->path.key)
                continue;
            if (next->path.key != BARRED)
                ncm_heap_remove(&heap, &next->path);
            ncm_heap_add(&heap, &next->path, least->key + step);
            next->via = a;
        }
    }
    ncm_heap_free(&heap);
    return graph->vertices[sink].path.key;
}

/* Sends one more unit along an arc. */
static void use(struct graph *graph, unsigned arc)
{
    graph->arcs[arc].spare--;
    graph->arcs[arc ^ 1].spare++;
}

/* Breadth first: for each node, its first arc on a way to `sink` over spare lanes, or 0. */
static void find_ways(const struct graph *graph, unsigned sink, unsigned *ways, unsigned *queue)
{
    unsigned count = 0;

    memset(ways, 0, graph->network->n_nodes * sizeof *ways);
    queue[count++] = sink;
    for (unsigned done = 0; done < count; done++)
        for (unsigned a = graph->vertices[queue[done]].first_arc; a; a = graph->arcs[a].next) {
            unsigned from = graph->arcs[a].to;

            if (!ways[from] && from != sink && graph->arcs[a ^ 1].spare > 0) {
                ways[from] = a ^ 1;
                queue[count++] = from;
            }
        }
}

/* Sends a unit along those ways, unless other units have filled them since. */
static bool send_unit(struct graph *graph, const unsigned *ways, unsigned source, unsigned sink)
{
    for (unsigned v = source; v != sink; v = graph->arcs[ways[v]].to)
        if (!ways[v] || graph->arcs[ways[v]].spare <= 0)
            return false;
    for (unsigned v = source; v != sink; v = graph->arcs[ways[v]].to)
        use(graph, ways[v]);
    return true;
}

/* Sends all that the links take as they are, and returns the rest. One search serves many units. */
static ncm_flowset send_right_way(struct graph *graph, unsigned sink, ncm_flowset demands)
{
    unsigned *ways = ncm_alloc(graph->network->n_nodes, sizeof *ways);
    unsigned *queue = ncm_alloc(graph->network->n_nodes, sizeof *queue);

    for (bool sent = true; sent && ncm_flows_any(demands);) {
        sent = false;
        find_ways(graph, sink, ways, queue);
        NCM_EACH_FLOW (p, demands)
            if (send_unit(graph, ways, ncm_network_flow_of(graph->network, p)->source, sink)) {
                ncm_flows_remove(&demands, p);
                sent = true;
            }
    }
    free(ways);
    free(queue);
    return demands;
}

/* After a search that failed, whether it reached a node by the links as they are. */
static bool before_cut(const struct graph *graph, unsigned node)
{
    return graph->vertices[node].path.key < WRONG_WAY;
}

static void describe_cut(const struct graph *graph, unsigned node, ncm_flowset demands,
                         const struct ncm_network_flow *flow, struct ncm_error *why)
{
    const struct ncm_network *network = graph->network;
    const struct ncm_network_node *nodes = network->nodes;
    unsigned lanes = 0, units = 0, narrow = 0;

    NCM_EACH_FLOW (p, demands)
        units += before_cut(graph, ncm_network_flow_of(network, p)->source);
    for (unsigned a = 2; a < 2 + 2 * network->n_links; a++)
        if ((a % 2 == 0 || link_of(graph, a)->duplex) && before_cut(graph, graph->arcs[a ^ 1].to) &&
            !before_cut(graph, graph->arcs[a].to)) {
            narrow = a;
            lanes += link_of(graph, a)->capacity;
        }
    if (narrow)
        ncm_fail(why, "%s demands %u units across a cut of capacity %u, which includes %s -> %s",
                 nodes[node].name, units, lanes, nodes[graph->arcs[narrow ^ 1].to].name,
                 nodes[graph->arcs[narrow].to].name);
    else if (flow->tunnel)
        ncm_fail(why, "no path leads from %s to %s, for the tunnel between them",
                 nodes[flow->source].name, nodes[node].name);
    else
        ncm_fail(why, "no path leads from %s, the source of %s, to %s", nodes[flow->source].name,
                 flow->name, nodes[node].name);
}

static void name_wrong_links(const struct graph *graph, bool tunnel, struct ncm_error *why)
{
    char title[NCM_LINK_TITLE_SIZE];
    unsigned count = 0;

    for (unsigned a = 2; a < 2 + 2 * graph->network->n_links; a++)
        if (graph->arcs[a].spare < 0 && ++count <= MAX_NAMED_LINKS)
            ncm_error_add(why, "%s%s", count == 1 ? "; " : ", ",
                          ncm_network_link_title(title, graph->network, link_of(graph, a)));
    if (count > MAX_NAMED_LINKS)
        ncm_error_add(why, " and %u more", count - MAX_NAMED_LINKS);
    if (tunnel)
        ncm_error_add(why, " %s one way, and a tunnel goes both: give %s \"duplex = yes\"",
                      count == 1 ? "goes" : "go", count == 1 ? "it" : "each");
    else
        ncm_error_add(why,
                      count == 1
                          ? " points the wrong way: swap its two names, or give it \"duplex = yes\""
                          : " point the wrong way: give each \"duplex = yes\"");
}

bool ncm_find_obstacle(struct ncm_obstacle *obstacle, const struct ncm_network *network,
                       unsigned node, ncm_flowset demands)
{
    struct graph graph = {.network = network};
    bool found = false, barred = false, tunnel = false;

    build(&graph);
    NCM_EACH_FLOW (p, send_right_way(&graph, node, demands)) {
        const struct ncm_network_flow *flow = ncm_network_flow_of(network, p);
        uint64_t key = find_path(&graph, flow->source, node);

        if (key >= WRONG_WAY && !found) {
            describe_cut(&graph, node, demands, flow, &obstacle->why);
            for (unsigned v = 0; v < network->n_nodes; v++)
                obstacle->near[v] = before_cut(&graph, v);
        }
        found |= key >= WRONG_WAY;
        tunnel |= key >= WRONG_WAY && flow->tunnel;
        barred = key == BARRED;
        if (barred)
            break;
        for (unsigned v = node; v != flow->source; v = graph.arcs[graph.vertices[v].via ^ 1].to)
            use(&graph, graph.vertices[v].via);
    }
    obstacle->wrong_way = found && !barred;
    if (obstacle->wrong_way)
        name_wrong_links(&graph, tunnel, &obstacle->why);
    free(graph.vertices);
    free(graph.arcs);
    return found;
}
