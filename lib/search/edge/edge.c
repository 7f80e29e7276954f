#include "search/edge/edge.h"

#include <stdlib.h>
#include <string.h>

#include "search/cfl.h"
#include "search/edge/domain.h"

struct variable {
    struct ncm_cfl cfl;
    struct ncm_value value;
    bool holds_here; /* the clauses of (27) that the tail can evaluate */
};

/* What each neighbour has said in the present iteration. */
struct heard {
    uint32_t lanes;
    bool verdict, holds;
};

struct ncm_edge_cfl {
    struct ncm_domain *domains; /* by adjacency */
    struct heard *heard;
    unsigned n_adjacent;
    struct variable *out;
    unsigned n_out;
    struct ncm_value *in;
    unsigned iteration; /* within the batch */
    bool judged;
};

void ncm_edge_cfl_destroy(struct ncm_edge_cfl *edge)
{
    if (!edge)
        return;
    for (unsigned adj = 0; adj < edge->n_adjacent; adj++)
        ncm_domain_free(&edge->domains[adj]);
    for (unsigned e = 0; e < edge->n_out; e++)
        ncm_cfl_free(&edge->out[e].cfl);
    free(edge->domains);
    free(edge->heard);
    free(edge->out);
    free(edge->in);
    free(edge);
}

static void enter_domain(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_edge_cfl *edge = ncm_alloc(1, sizeof *edge);
    unsigned values = 0;

    ncm_edge_cfl_destroy(search->edge);
    search->edge = NULL;
    edge->n_adjacent = site->n_adjacent;
    edge->n_out = site->n_out;
    edge->domains = ncm_alloc(site->n_adjacent, sizeof *edge->domains);
    edge->heard = ncm_alloc(site->n_adjacent, sizeof *edge->heard);
    edge->out = ncm_alloc(site->n_out, sizeof *edge->out);
    edge->in = ncm_alloc(site->n_in, sizeof *edge->in);
    for (unsigned e = 0; e < site->n_out; e++) {
        struct ncm_domain *domain = &edge->domains[site->out[e].adj];
        bool fits = domain->size || ncm_domain_build(domain, search, site->out[e].adj);

        values += domain->size;
        if (!fits || values > NCM_MAX_NODE_VALUES) {
            site->report.failed = true;
            ncm_edge_cfl_destroy(edge);
            return;
        }
        ncm_cfl_start(&edge->out[e].cfl, domain->size);
    }
    site->report.n_values += values;
    search->edge = edge;
}

const struct ncm_step ncm_step_domain = {true, enter_domain, NULL, NULL};

static void draw(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_edge_cfl *edge = search->edge;

    edge->judged = false;
    for (unsigned e = 0; e < site->n_out; e++) {
        struct variable *variable = &edge->out[e];
        struct ncm_note *down = ncm_site_post_down(site, e, NCM_NOTE_VALUE);

        ncm_domain_value(&edge->domains[site->out[e].adj], ncm_cfl_draw(&variable->cfl, &site->rng),
                         &variable->value);
        down->flows = variable->value.x;
        down->length = site->catalog.n_terminals;
        memcpy(down->data, variable->value.f, down->length);
    }
}

static void enter(struct ncm_search *search)
{
    if (!search->edge)
        return;
    search->edge->iteration = 0;
    memset(search->edge->heard, 0, search->site->n_adjacent * sizeof *search->edge->heard);
    draw(search);
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    struct ncm_edge_cfl *edge = search->edge;
    unsigned in = ncm_site_in(search->site, adj, note->lane);

    if (edge && note->kind == NCM_NOTE_VALUE && in != NCM_NO_EDGE) {
        memset(edge->in[in].f, NCM_NO_FLOW, sizeof edge->in[in].f);
        memcpy(edge->in[in].f, note->data, note->length);
        edge->in[in].x = note->flows;
        edge->heard[adj].lanes |= UINT32_C(1) << note->lane;
    }
    if (edge && note->kind == NCM_NOTE_VERDICT) {
        edge->heard[adj].verdict = true;
        edge->heard[adj].holds = note->holds == 1;
    }
}

/* (25): every pair's flow is conserved at this node. */
static bool conserved(const struct ncm_search *search)
{
    const struct ncm_site *site = search->site;

    NCM_EACH_PAIR (pair, &site->order.goal) {
        unsigned t = ncm_pair_terminal(pair), p = ncm_pair_flow(pair);
        int balance = ncm_flows_has(site->sourced, p) - (t == site->terminal);

        for (unsigned e = 0; e < site->n_in; e++)
            balance += search->edge->in[e].f[t] == p;
        for (unsigned e = 0; e < site->n_out; e++)
            balance -= search->edge->out[e].value.f[t] == p;
        if (balance)
            return false;
    }
    return true;
}

/* (26): some choice of beta gives this x. */
static bool composable(const struct ncm_search *search, ncm_flowset x)
{
    ncm_flowset composed = ncm_flows_common(search->site->sourced, x);

    for (unsigned e = 0; e < search->site->n_in; e++)
        if (ncm_flows_within(search->edge->in[e].x, x))
            ncm_flows_unite(&composed, search->edge->in[e].x);
    return ncm_flows_equal(composed, x);
}

static bool judge(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_edge_cfl *edge = search->edge;
    bool node_holds, all_hold;

    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        if ((unsigned)__builtin_popcount(edge->heard[adj].lanes) < site->adjacent[adj].n_in)
            return false;
    all_hold = node_holds = conserved(search);
    for (unsigned e = 0; e < site->n_out; e++) {
        edge->out[e].holds_here = node_holds && composable(search, edge->out[e].value.x);
        all_hold &= edge->out[e].holds_here;
    }
    for (unsigned adj = 0; adj < site->n_adjacent; adj++) {
        edge->heard[adj].lanes = 0;
        if (site->adjacent[adj].n_in)
            ncm_site_post(site, adj, NCM_NOTE_VERDICT)->holds = all_hold;
    }
    return edge->judged = true;
}

static bool learn(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_edge_cfl *edge = search->edge;

    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        if (site->adjacent[adj].n_out && !edge->heard[adj].verdict)
            return false;
    for (unsigned e = 0; e < site->n_out; e++) {
        struct heard *head = &edge->heard[site->out[e].adj];
        bool satisfied = edge->out[e].holds_here && head->holds;

        head->verdict = false;
        ncm_cfl_learn(&edge->out[e].cfl, satisfied, site->settings.a, site->settings.b);
        site->report.unsatisfied[edge->iteration] += !satisfied;
    }
    edge->iteration++;
    site->report.n_unsatisfied = NCM_MAX(site->report.n_unsatisfied, edge->iteration);
    return true;
}

static bool drain(struct ncm_search *search)
{
    struct ncm_edge_cfl *edge = search->edge;
    unsigned batch = NCM_MIN(search->site->order.batch, NCM_MAX_BATCH);

    while (edge && edge->iteration < batch) {
        if ((!edge->judged && !judge(search)) || !learn(search))
            return true;
        if (edge->iteration < batch)
            draw(search);
    }
    return false;
}

const struct ncm_step ncm_step_iterate = {true, enter, note, drain};

unsigned ncm_edge_cfl_inlet(const struct ncm_search *search, unsigned pair)
{
    for (unsigned e = 0; search->edge && e < search->site->n_in; e++)
        if (search->edge->in[e].f[ncm_pair_terminal(pair)] == ncm_pair_flow(pair))
            return e;
    return NCM_NO_EDGE;
}
