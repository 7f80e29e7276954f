#include "model/plan_risks.h"

#include <stdio.h>
#include <string.h>

#define RISK_SIZE (NCM_EDGE_NAME_SIZE + 8)

/* The hops of one path, in any order. */
struct path {
    const struct ncm_plan_hop *hops;
    unsigned count;
};

/* The paths to one terminal. */
struct terminal {
    const struct ncm_plan *plan;
    const char *name;
    const struct ncm_plan_hop *hops;
    unsigned count;
};

static struct path find_path(const struct terminal *terminal, unsigned flow, bool spare)
{
    struct path path = {terminal->hops, 0};

    for (unsigned i = 0; i < terminal->count; i++)
        if (terminal->hops[i].path.flow == flow && terminal->hops[i].spare == spare &&
            path.count++ == 0)
            path.hops = &terminal->hops[i];
    return path;
}

static bool same_link(const struct ncm_plan_edge *a, const struct ncm_plan_edge *b)
{
    return strcmp(a->link, b->link) == 0 &&
           ((strcmp(a->from, b->from) == 0 && strcmp(a->to, b->to) == 0) ||
            (strcmp(a->from, b->to) == 0 && strcmp(a->to, b->from) == 0));
}

/* Whether two paths share a risk. If so, names one. */
static bool share_risk(const struct terminal *terminal, struct path first, struct path second,
                       char risk[RISK_SIZE])
{
    for (unsigned i = 0; i < first.count; i++)
        for (unsigned k = 0; k < second.count; k++) {
            const struct ncm_plan_edge *a = first.hops[i].edge, *b = second.hops[k].edge;

            if (same_link(a, b))
                snprintf(risk, RISK_SIZE, "link %s %s%s%s", a->from, a->to, a->link[0] ? " " : "",
                         a->link);
            else if (strcmp(a->to, b->to) == 0 && strcmp(a->to, terminal->name) != 0)
                snprintf(risk, RISK_SIZE, "node %s", a->to);
            else
                continue;
            return true;
        }
    return false;
}

/* Rules 6 and 7 for one hop of a spare. */
static bool check_lane(const struct terminal *terminal, const struct ncm_plan_hop *hop,
                       struct path working, struct ncm_error *error)
{
    ncm_plan_name *flows = terminal->plan->flows;
    unsigned served = ncm_plan_served(hop->edge, hop->path.terminal);
    char name[NCM_EDGE_NAME_SIZE], risk[RISK_SIZE];

    ncm_plan_edge_name(hop->edge, name);
    if (served != NCM_MAX_FLOWS)
        return ncm_fail(error,
                        "edge %s (lane %u) has both the spare of %s and the path of %s to %s", name,
                        hop->edge->lane, flows[hop->path.flow], flows[served], terminal->name);
    for (unsigned i = 0; i < hop->edge->n_spares; i++) {
        struct ncm_plan_path other = hop->edge->spares[i];

        if (other.terminal == hop->path.terminal && other.flow > hop->path.flow &&
            share_risk(terminal, working, find_path(terminal, other.flow, false), risk))
            return ncm_fail(error,
                            "edge %s (lane %u) has the spares of %s and %s to %s, whose paths "
                            "share %s",
                            name, hop->edge->lane, flows[hop->path.flow], flows[other.flow],
                            terminal->name, risk);
    }
    return true;
}

static bool check_spare(const struct terminal *terminal, struct path spare, struct ncm_error *error)
{
    const char *flow = terminal->plan->flows[spare.hops->path.flow];
    struct path working = find_path(terminal, spare.hops->path.flow, false);
    char risk[RISK_SIZE];

    if (working.count == 0)
        return ncm_fail(error, "flow %s has a spare to %s, but no path", flow, terminal->name);
    if (share_risk(terminal, working, spare, risk))
        return ncm_fail(error, "the path of %s to %s shares %s with its spare", flow,
                        terminal->name, risk);
    for (unsigned i = 0; i < spare.count; i++)
        if (!check_lane(terminal, &spare.hops[i], working, error))
            return false;
    return true;
}

static bool check_last_edges(const struct terminal *terminal, ncm_flowset kept,
                             struct ncm_error *error)
{
    const struct ncm_plan_hop *end = terminal->hops + terminal->count;
    ncm_plan_name *flows = terminal->plan->flows;
    ncm_flowset spared = NCM_NO_FLOWS;
    char name[NCM_EDGE_NAME_SIZE];

    for (const struct ncm_plan_hop *hop = terminal->hops; hop < end; hop++)
        if (hop->spare)
            ncm_flows_add(&spared, hop->path.flow);
    ncm_flows_unite(&kept, spared);
    for (const struct ncm_plan_hop *hop = terminal->hops; hop < end; hop++) {
        if (!ncm_flows_has(spared, hop->path.flow) || strcmp(hop->edge->to, terminal->name) != 0 ||
            ncm_flows_within(hop->edge->x, kept))
            continue;
        ncm_plan_edge_name(hop->edge, name);
        return ncm_fail(error, "edge %s (lane %u) mixes %s with %s, which %s does not protect",
                        name, hop->edge->lane, flows[hop->path.flow],
                        flows[ncm_flows_first(ncm_flows_minus(hop->edge->x, kept))],
                        terminal->name);
    }
    return true;
}

bool ncm_plan_check_risks(const struct ncm_plan *plan, const struct ncm_plan_hop *hops,
                          unsigned count, ncm_flowset kept, struct ncm_error *error)
{
    struct terminal terminal = {plan, plan->terminals[hops->path.terminal], hops, count};

    for (unsigned i = 0; i < count;) {
        struct path spare;

        if (!hops[i].spare) {
            i++;
            continue;
        }
        spare = find_path(&terminal, hops[i].path.flow, true);
        if (!check_spare(&terminal, spare, error))
            return false;
        i += spare.count;
    }
    return check_last_edges(&terminal, kept, error);
}

/* The flows whose spares end at a terminal. */
static ncm_flowset spared_at(const struct ncm_plan *plan, const char *terminal)
{
    ncm_flowset spared = NCM_NO_FLOWS;

    for (unsigned e = 0; e < plan->n_edges; e++) {
        const struct ncm_plan_edge *edge = &plan->edges[e];

        for (unsigned i = 0; i < edge->n_spares && strcmp(edge->to, terminal) == 0; i++)
            if (strcmp(plan->terminals[edge->spares[i].terminal], terminal) == 0)
                ncm_flows_add(&spared, edge->spares[i].flow);
    }
    return spared;
}

bool ncm_plan_protects(const struct ncm_plan *plan, const struct ncm_network *network,
                       struct ncm_error *error)
{
    for (unsigned t = 0; t < network->n_terminals; t++) {
        const char *terminal = network->nodes[network->terminals[t].node].name;
        ncm_flowset spared;

        if (!ncm_flows_any(network->terminals[t].protect))
            continue;
        spared = spared_at(plan, terminal);
        NCM_EACH_FLOW (unit, ncm_flows_common(network->terminals[t].protect,
                                              ncm_network_remote_demands(network, t))) {
            char name[NCM_UNIT_NAME_SIZE];
            unsigned flow;

            ncm_network_unit_name(network, unit, name);
            flow = ncm_plan_find_flow(plan, name);
            if (flow == plan->n_flows || !ncm_flows_has(spared, flow))
                return ncm_fail(error, "flow %s has no spare to %s", name, terminal);
        }
    }
    return true;
}
