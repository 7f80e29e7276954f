/*
 * The rules of a valid plan. The check trusts nothing that a search or solver computed: it follows
 * each path from its source, and derives every x again from beta.
 */
#include "model/plan.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model/plan_risks.h"

/* Sets of flows here use the plan's numbering. */
struct check {
    const struct ncm_plan *plan;
    const struct ncm_network *network;
    struct ncm_error *error;
    struct ncm_plan_edge *edges; /* sorted */
    unsigned n_edges;
    ncm_flowset known;                 /* flows that the network has too */
    unsigned unit[NCM_MAX_FLOWS];      /* the network's number for each of those */
    const char *source[NCM_MAX_FLOWS]; /* and the name of its source */
    ncm_flowset *alike;  /* by the network's unit flows, and in its numbering; empty until needed */
    ncm_flowset *served; /* the same, by the network's terminals */
};

NCM_PRINTF(3)
static bool fail_at(const struct check *check, const struct ncm_plan_edge *edge, const char *format,
                    ...)
{
    NCM_FORMAT(what, 300, format);
    char name[NCM_EDGE_NAME_SIZE];

    ncm_plan_edge_name(edge, name);
    return ncm_fail(check->error, "edge %s (lane %u) %s", name, edge->lane, what);
}

static int find_input(const struct check *check, const struct ncm_plan_edge *edge, unsigned input)
{
    return ncm_plan_find_input(check->edges, check->n_edges, edge, input);
}

static void match_flows(struct check *check)
{
    const struct ncm_network *network = check->network;

    for (unsigned unit = 0; unit < network->n_units; unit++) {
        char name[NCM_UNIT_NAME_SIZE];
        unsigned p;

        ncm_network_unit_name(network, unit, name);
        p = ncm_plan_find_flow(check->plan, name);
        if (p == check->plan->n_flows)
            continue;
        ncm_flows_add(&check->known, p);
        check->unit[p] = unit;
        check->source[p] = network->nodes[ncm_network_flow_of(network, unit)->source].name;
    }
}

/* Notes the network's cost of each lane from one node to another that the plan uses. */
static void price_lanes(const struct check *check, const struct ncm_network_link *link,
                        unsigned from, unsigned to, double *costs)
{
    const struct ncm_network_node *nodes = check->network->nodes;
    unsigned n_lanes, first = ncm_plan_find_lanes(check->edges, check->n_edges, nodes[from].name,
                                                  nodes[to].name, link->name, &n_lanes);

    for (unsigned i = first; i < first + n_lanes; i++)
        if (check->edges[i].lane < link->capacity)
            costs[i] = link->cost;
}

static bool check_edges_exist(const struct check *check)
{
    double *costs = ncm_alloc(check->n_edges, sizeof *costs);
    bool valid = true;

    for (unsigned i = 0; i < check->n_edges; i++) {
        const struct ncm_plan_edge *edge = &check->edges[i];

        costs[i] = -1;
        if (valid &&
            ncm_plan_find_edge(check->edges, i, edge->from, edge->to, edge->link, edge->lane) >= 0)
            valid = fail_at(check, edge, "is listed twice");
    }
    for (unsigned i = 0; i < check->network->n_links; i++) {
        const struct ncm_network_link *link = &check->network->links[i];

        price_lanes(check, link, link->from, link->to, costs);
        if (link->duplex)
            price_lanes(check, link, link->to, link->from, costs);
    }
    for (unsigned i = 0; valid && i < check->n_edges; i++) {
        const struct ncm_plan_edge *edge = &check->edges[i];

        if (costs[i] < 0)
            valid = fail_at(check, edge, "is not in the network");
        else if (!(fabs(edge->cost - costs[i]) <= 1e-6))
            valid = fail_at(check, edge, "costs %g in the network, not %g", costs[i], edge->cost);
    }
    free(costs);
    return valid;
}

/* Checks an edge's `list` of paths, and adds to `x` the flows of those that start on it. */
static bool check_starts(const struct check *check, const struct ncm_plan_edge *edge,
                         const char *list, const struct ncm_plan_path *paths, unsigned count,
                         ncm_flowset *x)
{
    for (unsigned i = 0; i < count; i++) {
        unsigned p = paths[i].flow;

        if (paths[i].terminal >= check->plan->n_terminals)
            return fail_at(check, edge, "has a terminal in %s that the plan does not name", list);
        if (p >= NCM_MAX_FLOWS || !ncm_flows_has(check->known, p))
            return fail_at(check, edge, "has a flow in %s that the network lacks", list);
        if (strcmp(check->source[p], edge->from) == 0)
            ncm_flows_add(x, p);
    }
    return true;
}

/* x is the union of the inputs' x and of the flows whose paths start on the edge. */
static bool check_x(const struct check *check, const struct ncm_plan_edge *edge)
{
    ncm_flowset x = NCM_NO_FLOWS;

    if (!ncm_flows_within(edge->x, check->known))
        return fail_at(check, edge, "has a flow in x that the network lacks");
    if (!check_starts(check, edge, "f", edge->f, edge->n_f, &x) ||
        !check_starts(check, edge, "its spares", edge->spares, edge->n_spares, &x))
        return false;
    for (unsigned i = 0; i < edge->n_beta; i++) {
        int input = find_input(check, edge, i);

        if (input < 0)
            return fail_at(check, edge, "mixes lane %u from %s%s%s, which the plan does not use",
                           edge->beta[i].lane, edge->beta[i].from,
                           edge->beta[i].link[0] ? " by " : "", edge->beta[i].link);
        ncm_flows_unite(&x, check->edges[input].x);
    }
    return ncm_flows_equal(x, edge->x) ||
           fail_at(check, edge, "has an x that is not the union of its inputs");
}

/* Whether the same terminals demand two flows. */
static bool same_audience(const struct check *check, unsigned p, unsigned q)
{
    ncm_flowset *alike = &check->alike[check->unit[p]];

    if (!ncm_flows_any(*alike))
        *alike = ncm_network_alike(check->network, check->unit[p]);
    return ncm_flows_has(*alike, check->unit[q]);
}

static bool check_scheme(const struct check *check, const struct ncm_plan_edge *edge)
{
    enum ncm_scheme scheme = check->plan->scheme;

    NCM_EACH_FLOW (q, ncm_flows_rest(edge->x)) {
        unsigned p = ncm_flows_first(edge->x);

        if (scheme == NCM_ROUTING || (scheme == NCM_TWO_STEP && !same_audience(check, p, q)))
            return fail_at(check, edge, "mixes %s and %s, which %s forbids", check->plan->flows[p],
                           check->plan->flows[q], ncm_scheme_name(scheme));
    }
    return true;
}

/* Peels off edges that no remaining edge mixes. Only a cycle, and what feeds it, survives. */
static bool check_acyclic(const struct check *check)
{
    unsigned *users = ncm_alloc(check->n_edges, sizeof *users);
    unsigned *peeled = ncm_alloc(check->n_edges, sizeof *peeled);
    unsigned count = 0;

    for (unsigned e = 0; e < check->n_edges; e++)
        for (unsigned i = 0; i < check->edges[e].n_beta; i++)
            users[find_input(check, &check->edges[e], i)]++;
    for (unsigned e = 0; e < check->n_edges; e++)
        if (users[e] == 0)
            peeled[count++] = e;
    for (unsigned next = 0; next < count; next++) {
        const struct ncm_plan_edge *edge = &check->edges[peeled[next]];

        for (unsigned i = 0; i < edge->n_beta; i++) {
            int input = find_input(check, edge, i);

            if (--users[input] == 0)
                peeled[count++] = (unsigned)input;
        }
    }
    free(users);
    free(peeled);
    return count == check->n_edges || ncm_fail(check->error, "beta has a cycle");
}

/* How many hops of a path leave a node and are yet to be followed. `*way` is one of them. */
static unsigned find_ways(struct ncm_plan_hop *hops, unsigned count, const char *node,
                          struct ncm_plan_hop **way)
{
    unsigned first = 0, ways = 0;

    for (unsigned high = count; first < high;) {
        unsigned middle = (first + high) / 2;

        if (strcmp(hops[middle].edge->from, node) < 0)
            first = middle + 1;
        else
            high = middle;
    }
    for (unsigned i = first; i < count && strcmp(hops[i].edge->from, node) == 0; i++)
        if (!hops[i].followed) {
            ways++;
            *way = &hops[i];
        }
    return ways;
}

/* Follows the hops of one path, which must end with only flows that its terminal knows. */
static bool check_path(const struct check *check, struct ncm_plan_hop *hops, unsigned count,
                       ncm_flowset known)
{
    const char *terminal = check->plan->terminals[hops->path.terminal];
    const char *flow = check->plan->flows[hops->path.flow], *at = check->source[hops->path.flow];
    const char *kind = hops->spare ? "spare" : "path";
    const struct ncm_plan_edge *last = NULL;

    while (strcmp(at, terminal) != 0) {
        struct ncm_plan_hop *way = NULL;
        unsigned ways = find_ways(hops, count, at, &way);

        if (ways != 1)
            return ncm_fail(check->error, "the %s of %s to %s %s at %s", kind, flow, terminal,
                            ways ? "forks" : "stops", at);
        if (last && !ncm_plan_has_input(way->edge, last->from, last->link, last->lane))
            return fail_at(check, way->edge,
                           "does not mix the edge from %s, as the %s of %s to %s needs", last->from,
                           kind, flow, terminal);
        last = way->edge;
        at = last->to;
        way->followed = true;
    }
    for (unsigned i = 0; i < count; i++)
        if (!hops[i].followed)
            return fail_at(check, hops[i].edge, "is not on the %s of %s to %s", kind, flow,
                           terminal);
    if (last && !ncm_flows_within(last->x, known))
        return fail_at(check, last, "brings flow %s, which %s does not decode",
                       check->plan->flows[ncm_flows_first(ncm_flows_minus(last->x, known))],
                       terminal);
    return true;
}

/* Some of the network's unit flows, in the plan's numbering. */
static ncm_flowset in_plan(const struct check *check, ncm_flowset units)
{
    ncm_flowset flows = NCM_NO_FLOWS;

    NCM_EACH_FLOW (p, check->known)
        if (ncm_flows_has(units, check->unit[p]))
            ncm_flows_add(&flows, p);
    return flows;
}

/* Checks the paths to one of the plan's terminals, and notes what it is served. */
static bool check_terminal(const struct check *check, struct ncm_plan_hop *hops, unsigned count)
{
    const struct ncm_network *network = check->network;
    const char *name = check->plan->terminals[hops->path.terminal];
    ncm_flowset own, known;
    unsigned t = 0;

    while (t < network->n_terminals &&
           strcmp(network->nodes[network->terminals[t].node].name, name) != 0)
        t++;
    if (t == network->n_terminals)
        return ncm_fail(check->error, "%s is not a terminal", name);
    known = own = in_plan(check, ncm_network_sourced(network, network->terminals[t].node));
    for (unsigned i = 0; i < count; i++)
        ncm_flows_add(&known, hops[i].path.flow);
    for (unsigned first = 0, end = 0; first < count; first = end) {
        unsigned p = hops[first].path.flow;

        while (end < count && hops[end].path.flow == p && hops[end].spare == hops[first].spare)
            end++;
        if (check->plan->scheme != NCM_EXPAND &&
            !ncm_flows_has(network->terminals[t].demands, check->unit[p]))
            return ncm_fail(check->error, "%s takes flow %s, which it does not demand", name,
                            check->plan->flows[p]);
        if (!check_path(check, hops + first, end - first, known))
            return false;
        ncm_flows_add(&check->served[t], check->unit[p]);
    }
    return ncm_plan_check_risks(check->plan, hops, count,
                                ncm_flows_union(own, in_plan(check, network->terminals[t].protect)),
                                check->error);
}

/* Brings each path's hops together, by terminal, and in the order of their tails' names. */
static int compare_hops(const void *first, const void *second)
{
    const struct ncm_plan_hop *a = first, *b = second;

    if (a->path.terminal != b->path.terminal)
        return NCM_COMPARE(a->path.terminal, b->path.terminal);
    if (a->spare != b->spare)
        return NCM_COMPARE(a->spare, b->spare);
    return a->path.flow != b->path.flow ? NCM_COMPARE(a->path.flow, b->path.flow)
                                        : NCM_COMPARE(a->edge, b->edge);
}

static bool check_terminals(const struct check *check)
{
    struct ncm_plan_hop *hops;
    unsigned count = 0;
    bool valid = true;

    for (unsigned e = 0; e < check->n_edges; e++)
        count += check->edges[e].n_f + check->edges[e].n_spares;
    hops = ncm_alloc(count, sizeof *hops);
    for (unsigned e = 0, at = 0; e < check->n_edges; e++) {
        const struct ncm_plan_edge *edge = &check->edges[e];

        for (unsigned i = 0; i < edge->n_f; i++)
            hops[at++] = (struct ncm_plan_hop){.edge = edge, .path = edge->f[i]};
        for (unsigned i = 0; i < edge->n_spares; i++)
            hops[at++] =
                (struct ncm_plan_hop){.edge = edge, .path = edge->spares[i], .spare = true};
    }
    qsort(hops, count, sizeof *hops, compare_hops);
    for (unsigned first = 0, end = 0; valid && first < count; first = end) {
        while (end < count && hops[end].path.terminal == hops[first].path.terminal)
            end++;
        valid = check_terminal(check, hops + first, end - first);
    }
    free(hops);
    return valid;
}

static bool check_complete(const struct check *check)
{
    const struct ncm_network *network = check->network;

    for (unsigned t = 0; t < network->n_terminals; t++) {
        ncm_flowset missing =
            ncm_flows_minus(ncm_network_remote_demands(network, t), check->served[t]);
        char name[NCM_UNIT_NAME_SIZE];

        if (!ncm_flows_any(missing))
            continue;
        ncm_network_unit_name(network, ncm_flows_first(missing), name);
        return ncm_fail(check->error, "flow %s has no path to %s", name,
                        network->nodes[network->terminals[t].node].name);
    }
    return true;
}

bool ncm_plan_check(const struct ncm_plan *plan, const struct ncm_network *network, bool complete,
                    struct ncm_error *error)
{
    struct check check = {.plan = plan,
                          .network = network,
                          .error = error,
                          .edges = ncm_plan_sorted_edges(plan),
                          .n_edges = plan->n_edges,
                          .alike = ncm_alloc(network->n_units, sizeof *check.alike),
                          .served = ncm_alloc(network->n_terminals, sizeof *check.served)};
    bool valid;

    match_flows(&check);
    valid = check_edges_exist(&check);
    for (unsigned e = 0; valid && e < check.n_edges; e++)
        valid = check_x(&check, &check.edges[e]) && check_scheme(&check, &check.edges[e]);
    valid = valid && check_acyclic(&check) && check_terminals(&check);
    valid = valid && (!complete || check_complete(&check));
    free(check.alike);
    free(check.served);
    free(check.edges);
    return valid;
}
