#include "risks.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define NO_RISK UINT_MAX
/* Less than this is the rounding of a relaxation, and no lane. */
#define DUST 1e-7
/* A cut that lacks less than this is not worth a row. */
#define LEAST_SHORTFALL 0.01

void ncm_bar_spare(const struct ncm_problem *problem, const struct ncm_choice *choice,
                   unsigned terminal, unsigned flow, bool *barred)
{
    const struct ncm_choice_hop *end = choice->hops + choice->n_hops;
    bool *at_risk = ncm_alloc(problem->n_risks, sizeof *at_risk);
    ncm_flowset rivals = NCM_NO_FLOWS; /* whose working paths can fail with that of the flow */

    for (const struct ncm_choice_hop *hop = choice->hops; hop < end; hop++)
        if (hop->terminal == terminal && hop->flow == flow && !hop->spare) {
            const struct ncm_arc *arc = &problem->arcs[problem->arc_of[hop->edge]];

            at_risk[arc->risk] = at_risk[arc->to] = true;
        }
    at_risk[problem->network->terminals[terminal].node] = false;
    for (unsigned e = 0; e < problem->n_edges; e++) {
        const struct ncm_arc *arc = &problem->arcs[problem->arc_of[e]];

        barred[e] = at_risk[arc->risk] || at_risk[arc->to];
    }
    for (const struct ncm_choice_hop *hop = choice->hops; hop < end; hop++)
        if (hop->terminal == terminal && !hop->spare && barred[hop->edge])
            ncm_flows_add(&rivals, hop->flow);
    for (const struct ncm_choice_hop *hop = choice->hops; hop < end; hop++)
        if (hop->terminal == terminal && (!hop->spare || ncm_flows_has(rivals, hop->flow)))
            barred[hop->edge] = true;
    free(at_risk);
}

struct vertex {
    double unsent; /* units that start here */
    unsigned way;  /* the first arc of a way to the terminal with room to spare */
    bool reaches;  /* there is such a way */
};

/* A flow to a terminal, with one risk out. */
struct trial {
    const struct ncm_problem *problem;
    unsigned terminal, sink, risk;
    const double *lanes;
    double *sent; /* by arc */
    bool *across; /* by arc */
    struct vertex *vertices;
    unsigned *queue, n_queued;
};

static bool outlasts(const struct trial *trial, const struct ncm_arc *arc)
{
    return arc->risk != trial->risk && arc->from != trial->risk && arc->to != trial->risk;
}

/* How much more a node can send by an arc: along it, or by taking back what it brings. */
static double room(const struct trial *trial, unsigned node, unsigned a)
{
    const struct ncm_arc *arc = &trial->problem->arcs[a];

    if (arc->from != node)
        return trial->sent[a];
    return outlasts(trial, arc) ? trial->lanes[a] - trial->sent[a] : 0;
}

static void reach(struct trial *trial, unsigned node, unsigned a)
{
    if (trial->vertices[node].reaches || room(trial, node, a) < DUST)
        return;
    trial->vertices[node].reaches = true;
    trial->vertices[node].way = a;
    trial->queue[trial->n_queued++] = node;
}

/* Breadth first, back from the terminal. */
static void find_ways(struct trial *trial)
{
    const struct ncm_problem *problem = trial->problem;

    for (unsigned v = 0; v < problem->network->n_nodes; v++)
        trial->vertices[v].reaches = v == trial->sink;
    trial->queue[0] = trial->sink;
    trial->n_queued = 1;
    for (unsigned done = 0; done < trial->n_queued; done++) {
        unsigned v = trial->queue[done];

        for (unsigned i = problem->first_in[v]; i < problem->first_in[v + 1]; i++)
            reach(trial, problem->arcs[problem->in[i]].from, problem->in[i]);
        for (unsigned a = problem->first_out[v]; a < problem->first_out[v + 1]; a++)
            reach(trial, problem->arcs[a].to, a);
    }
}

static unsigned next_node(const struct trial *trial, unsigned node)
{
    const struct ncm_arc *arc = &trial->problem->arcs[trial->vertices[node].way];

    return arc->from == node ? arc->to : arc->from;
}

/* Sends what a node's way has room for. False if that is nothing. */
static bool send_from(struct trial *trial, unsigned source)
{
    double amount = trial->vertices[source].unsent;

    for (unsigned v = source; v != trial->sink && amount >= DUST; v = next_node(trial, v))
        amount = fmin(amount, room(trial, v, trial->vertices[v].way));
    if (amount < DUST)
        return false;
    for (unsigned v = source; v != trial->sink; v = next_node(trial, v)) {
        unsigned a = trial->vertices[v].way;

        trial->sent[a] += trial->problem->arcs[a].from == v ? amount : -amount;
    }
    trial->vertices[source].unsent -= amount;
    return true;
}

/* Finds the maximum flow without a risk, and the narrowest cut that is nearest the terminal. */
static struct ncm_weak_cut try_without(struct trial *trial, unsigned risk)
{
    const struct ncm_problem *problem = trial->problem;
    struct ncm_weak_cut cut = {.risk = risk, .across = trial->across};

    trial->risk = risk;
    memset(trial->sent, 0, problem->n_arcs * sizeof *trial->sent);
    memset(trial->vertices, 0, problem->network->n_nodes * sizeof *trial->vertices);
    NCM_EACH_FLOW (p, problem->spared[trial->terminal])
        trial->vertices[problem->source[p]].unsent++;
    for (bool sent = true; sent;) {
        sent = false;
        find_ways(trial);
        for (unsigned i = 1; i < trial->n_queued; i++)
            sent |= send_from(trial, trial->queue[i]);
    }
    NCM_EACH_FLOW (p, problem->spared[trial->terminal])
        if (problem->source[p] != risk && !trial->vertices[problem->source[p]].reaches)
            ncm_flows_add(&cut.flows, p);
    for (unsigned a = 0; a < problem->n_arcs; a++) {
        const struct ncm_arc *arc = &problem->arcs[a];

        trial->across[a] = outlasts(trial, arc) && !trial->vertices[arc->from].reaches &&
                           trial->vertices[arc->to].reaches;
        cut.lanes += trial->across[a] ? trial->lanes[a] : 0;
    }
    return cut;
}

void ncm_find_weak_cuts(const struct ncm_problem *problem, unsigned terminal, const double *lanes,
                        bool (*found)(void *context, const struct ncm_weak_cut *cut), void *context)
{
    unsigned n_nodes = problem->network->n_nodes;
    struct trial trial = {.problem = problem,
                          .terminal = terminal,
                          .sink = problem->network->terminals[terminal].node,
                          .lanes = lanes,
                          .sent = ncm_alloc(problem->n_arcs, sizeof *trial.sent),
                          .across = ncm_alloc(problem->n_arcs, sizeof *trial.across),
                          .vertices = ncm_alloc(n_nodes, sizeof *trial.vertices),
                          .queue = ncm_alloc(n_nodes, sizeof *trial.queue)};
    bool *in_use = ncm_alloc(problem->n_risks, sizeof *in_use);

    /* Only a risk that the flow uses when all is well can make it less. */
    try_without(&trial, NO_RISK);
    for (unsigned a = 0; a < problem->n_arcs; a++)
        if (trial.sent[a] >= DUST)
            in_use[problem->arcs[a].risk] = in_use[problem->arcs[a].to] = true;
    in_use[trial.sink] = false;
    for (unsigned i = 0; i < problem->n_risks; i++) {
        unsigned risk = (n_nodes + i) % problem->n_risks;
        struct ncm_weak_cut cut;

        if (!in_use[risk])
            continue;
        cut = try_without(&trial, risk);
        if (cut.lanes + LEAST_SHORTFALL < ncm_flows_count(cut.flows) && !found(context, &cut))
            break;
    }
    free(trial.sent);
    free(trial.across);
    free(trial.vertices);
    free(trial.queue);
    free(in_use);
}

static bool keep_first(void *context, const struct ncm_weak_cut *cut)
{
    *(struct ncm_weak_cut *)context = *cut;
    return false;
}

static void add_risk_name(struct ncm_error *text, const struct ncm_network *network, unsigned risk)
{
    const struct ncm_network_link *link;

    if (risk < network->n_nodes) {
        ncm_error_add(text, "node %s", network->nodes[risk].name);
        return;
    }
    link = &network->links[risk - network->n_nodes];
    ncm_error_add(text, "[link %s %s%s%s]", network->nodes[link->from].name,
                  network->nodes[link->to].name, link->name[0] ? " " : "", link->name);
}

bool ncm_find_fatal_risk(const struct ncm_problem *problem, unsigned terminal,
                         struct ncm_error *why)
{
    const struct ncm_network *network = problem->network;
    const char *name = network->nodes[network->terminals[terminal].node].name;
    double *lanes = ncm_alloc(problem->n_arcs, sizeof *lanes);
    struct ncm_weak_cut cut = {.risk = NO_RISK};
    char title[NCM_TITLE_SIZE];

    for (unsigned a = 0; a < problem->n_arcs; a++)
        lanes[a] = problem->arcs[a].lanes;
    ncm_find_weak_cuts(problem, terminal, lanes, keep_first, &cut);
    free(lanes);
    if (cut.risk == NO_RISK)
        return false;
    ncm_fail(why, "%s cannot be protected: without ", name);
    add_risk_name(why, network, cut.risk);
    if (cut.lanes > 0)
        ncm_error_add(why, ", it demands %u units across a cut of capacity %.0f",
                      ncm_flows_count(cut.flows), cut.lanes);
    else
        ncm_error_add(why, ", flow %s has no path to it",
                      ncm_network_flow_of(network, ncm_flows_first(cut.flows))->name);
    ncm_error_add(why, "; add %s, or take \"protect\" out of %s",
                  cut.lanes > 0 ? "links or capacity" : "a way round",
                  ncm_network_demand_title(title, network, network->terminals[terminal].node,
                                           ncm_flows_first(cut.flows)));
    return true;
}
