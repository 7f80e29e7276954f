/*
 * The rules of a valid plan. The check trusts nothing that a search or solver computed: it follows
 * each path from its source, and derives every x again from beta.
 */
#include "model/plan.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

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
};

NCM_PRINTF(3)
static bool fail_at(const struct check *check, const struct ncm_plan_edge *edge, const char *format,
                    ...)
{
    NCM_FORMAT(what, 300, format);

    return ncm_fail(check->error, "edge %s -> %s (lane %u) %s", edge->from, edge->to, edge->lane,
                    what);
}

static int find_input(const struct check *check, const struct ncm_plan_edge *edge, unsigned input)
{
    return ncm_plan_find_edge(check->edges, check->n_edges, edge->beta[input].from, edge->from,
                              edge->beta[input].lane);
}

static void match_flows(struct check *check)
{
    const struct ncm_network *network = check->network;

    for (unsigned unit = 0; unit < network->n_units; unit++) {
        char name[NCM_UNIT_NAME_SIZE];
        unsigned p;

        ncm_network_unit_name(network, unit, name);
        p = ncm_names_find(check->plan->flows, sizeof name, check->plan->n_flows, name);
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

    for (unsigned lane = 0; lane < link->capacity; lane++) {
        int found = ncm_plan_find_edge(check->edges, check->n_edges, nodes[from].name,
                                       nodes[to].name, lane);

        if (found >= 0)
            costs[found] = link->cost;
    }
}

static bool check_edges_exist(const struct check *check)
{
    double *costs = ncm_alloc(check->n_edges, sizeof *costs);
    bool valid = true;

    for (unsigned i = 0; i < check->n_edges; i++) {
        const struct ncm_plan_edge *edge = &check->edges[i];

        costs[i] = -1;
        if (valid && ncm_plan_find_edge(check->edges, i, edge->from, edge->to, edge->lane) >= 0)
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

/* x is the union of the inputs' x and of the flows whose paths start on the edge. */
static bool check_x(const struct check *check, const struct ncm_plan_edge *edge)
{
    ncm_flowset x = NCM_NO_FLOWS;

    if (!ncm_flows_within(edge->x, check->known))
        return fail_at(check, edge, "has a flow in x that the network lacks");
    for (unsigned t = 0; t < check->plan->n_terminals; t++) {
        unsigned p = edge->f[t];

        if (p == NCM_NO_FLOW)
            continue;
        if (p >= NCM_MAX_FLOWS || !ncm_flows_has(check->known, p))
            return fail_at(check, edge, "has a flow in f that the network lacks");
        if (strcmp(check->source[p], edge->from) == 0)
            ncm_flows_add(&x, p);
    }
    for (unsigned i = 0; i < edge->n_beta; i++) {
        int input = find_input(check, edge, i);

        if (input < 0)
            return fail_at(check, edge, "mixes lane %u from %s, which the plan does not use",
                           edge->beta[i].lane, edge->beta[i].from);
        ncm_flows_unite(&x, check->edges[input].x);
    }
    return ncm_flows_equal(x, edge->x) ||
           fail_at(check, edge, "has an x that is not the union of its inputs");
}

/* Whether the same terminals demand two flows. */
static bool same_audience(const struct check *check, unsigned p, unsigned q)
{
    for (unsigned t = 0; t < check->network->n_terminals; t++) {
        ncm_flowset demands = check->network->terminals[t].demands;

        if (ncm_flows_has(demands, check->unit[p]) != ncm_flows_has(demands, check->unit[q]))
            return false;
    }
    return true;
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

/* Follows flow p to terminal t. `path` holds the edges that claim to be on it, in any order. */
static bool follow_path(const struct check *check, unsigned t, unsigned p, ncm_flowset decoded,
                        unsigned *path, unsigned left)
{
    const char *terminal = check->plan->terminals[t], *flow = check->plan->flows[p];
    const char *at = check->source[p];
    const struct ncm_plan_edge *last = NULL;

    while (strcmp(at, terminal) != 0) {
        unsigned ways = 0, way = 0;

        for (unsigned i = 0; i < left; i++)
            if (strcmp(check->edges[path[i]].from, at) == 0) {
                ways++;
                way = i;
            }
        if (ways != 1)
            return ncm_fail(check->error, "the path of %s to %s %s at %s", flow, terminal,
                            ways ? "forks" : "stops", at);
        if (last && !ncm_plan_has_input(&check->edges[path[way]], last->from, last->lane))
            return fail_at(check, &check->edges[path[way]],
                           "does not mix the edge from %s, as the path of %s to %s needs",
                           last->from, flow, terminal);
        last = &check->edges[path[way]];
        at = last->to;
        path[way] = path[--left];
    }
    if (left > 0)
        return fail_at(check, &check->edges[path[0]], "is not on the path of %s to %s", flow,
                       terminal);
    if (last && !ncm_flows_within(last->x, decoded))
        return fail_at(check, last, "brings flow %s, which %s does not decode",
                       check->plan->flows[ncm_flows_first(ncm_flows_minus(last->x, decoded))],
                       terminal);
    return true;
}

static bool check_path(const struct check *check, unsigned t, unsigned p, ncm_flowset decoded)
{
    unsigned *path = ncm_alloc(check->n_edges, sizeof *path), length = 0;
    bool valid;

    for (unsigned e = 0; e < check->n_edges; e++)
        if (check->edges[e].f[t] == p)
            path[length++] = e;
    valid = follow_path(check, t, p, decoded, path, length);
    free(path);
    return valid;
}

/* Checks the paths to one of the plan's terminals, and notes what it gets in `served`. */
static bool check_terminal(const struct check *check, unsigned t, ncm_flowset *served)
{
    const struct ncm_network *network = check->network;
    const char *name = check->plan->terminals[t];
    ncm_flowset decoded = NCM_NO_FLOWS, known;
    unsigned own = 0;

    for (unsigned e = 0; e < check->n_edges; e++)
        if (check->edges[e].f[t] != NCM_NO_FLOW)
            ncm_flows_add(&decoded, check->edges[e].f[t]);
    if (!ncm_flows_any(decoded))
        return true;
    while (own < network->n_terminals &&
           strcmp(network->nodes[network->terminals[own].node].name, name) != 0)
        own++;
    if (own == network->n_terminals)
        return ncm_fail(check->error, "%s is not a terminal", name);
    if (ncm_flows_any(served[own]))
        return ncm_fail(check->error, "terminal %s is listed twice", name);
    known = decoded;
    NCM_EACH_FLOW (p, check->known)
        if (strcmp(check->source[p], name) == 0)
            ncm_flows_add(&known, p);
    NCM_EACH_FLOW (p, decoded) {
        if (check->plan->scheme != NCM_EXPAND &&
            !ncm_flows_has(network->terminals[own].demands, check->unit[p]))
            return ncm_fail(check->error, "%s takes flow %s, which it does not demand", name,
                            check->plan->flows[p]);
        if (!check_path(check, t, p, known))
            return false;
        ncm_flows_add(&served[own], check->unit[p]);
    }
    return true;
}

static bool check_complete(const struct check *check, const ncm_flowset *served)
{
    const struct ncm_network *network = check->network;

    for (unsigned t = 0; t < network->n_terminals; t++) {
        ncm_flowset missing = ncm_flows_minus(ncm_network_remote_demands(network, t), served[t]);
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
                          .n_edges = plan->n_edges};
    ncm_flowset served[NCM_MAX_TERMINALS] = {0}; /* in the network's numbering */
    bool valid;

    match_flows(&check);
    valid = check_edges_exist(&check);
    for (unsigned e = 0; valid && e < check.n_edges; e++)
        valid = check_x(&check, &check.edges[e]) && check_scheme(&check, &check.edges[e]);
    valid = valid && check_acyclic(&check);
    for (unsigned t = 0; valid && t < plan->n_terminals; t++)
        valid = check_terminal(&check, t, served);
    valid = valid && (!complete || check_complete(&check, served));
    free(check.edges);
    return valid;
}
