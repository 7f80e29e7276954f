#include "search/edge/edge.h"

#include <stdlib.h>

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
    uint64_t sourced; /* a sketch */
    uint64_t surplus; /* the weight of the pairs that start here, less that of those that end */
    double b;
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

/* Each pair has a random weight, so that one sum says whether they all balance. */
static uint64_t weight_of(uint32_t pair)
{
    return ncm_rng_next(&(struct ncm_rng){pair});
}

static bool start_variables(struct ncm_edge_cfl *edge, struct ncm_search *search,
                            const struct ncm_set *goal)
{
    struct ncm_site *site = search->site;
    unsigned values = 0;

    for (unsigned e = 0; e < site->n_out; e++) {
        struct ncm_domain *domain = &edge->domains[site->out[e].adj];

        if (!domain->size && !ncm_domain_build(domain, search, goal, site->out[e].adj))
            return false;
        values += domain->size;
        if (values > NCM_MAX_NODE_VALUES)
            return false;
        ncm_cfl_start(&edge->out[e].cfl, domain->size, domain->weights);
    }
    site->report.n_values += values;
    return true;
}

static void enter_domain(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_edge_cfl *edge = ncm_alloc(1, sizeof *edge);
    struct ncm_set goal = {0};

    ncm_edge_cfl_destroy(search->edge);
    search->edge = edge;
    edge->n_adjacent = site->n_adjacent;
    edge->n_out = site->n_out;
    edge->domains = ncm_alloc(site->n_adjacent, sizeof *edge->domains);
    edge->heard = ncm_alloc(site->n_adjacent, sizeof *edge->heard);
    edge->out = ncm_alloc(site->n_out, sizeof *edge->out);
    edge->in = ncm_alloc(site->n_in, sizeof *edge->in);
    edge->b = site->order.b > 0 ? site->order.b : ncm_settings_b(&site->settings);
    NCM_EACH_FLOW (flow, site->sourced)
        edge->sourced |= ncm_sketch(flow);
    ncm_site_goal(site, &goal);
    NCM_EACH_MEMBER (pair, &goal) {
        edge->surplus += ncm_flows_has(site->sourced, ncm_pair_flow(pair)) ? weight_of(pair) : 0;
        edge->surplus -= ncm_pair_terminal(pair) == site->terminal ? weight_of(pair) : 0;
    }
    if (site->catalog->n_units > NCM_EDGE_MAX_FLOWS || !start_variables(edge, search, &goal)) {
        site->report.failed = true;
        ncm_edge_cfl_destroy(edge);
        search->edge = NULL;
    }
    ncm_set_free(&goal);
}

const struct ncm_step ncm_step_domain = {enter_domain, NULL, NULL};

static void draw(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_edge_cfl *edge = search->edge;

    edge->judged = false;
    for (unsigned e = 0; e < site->n_out; e++) {
        struct ncm_value *value = &edge->out[e].value;

        if (!edge->out[e].cfl.sure)
            ncm_domain_value(&edge->domains[site->out[e].adj],
                             ncm_cfl_draw(&edge->out[e].cfl, &site->rng), value);
        ncm_site_post(site, site->out[e], NCM_NOTE_VALUE, 0, value,
                      offsetof(struct ncm_value, pairs) + value->n_pairs * sizeof *value->pairs);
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
        ncm_note_read(note, &edge->in[in], sizeof edge->in[in]);
        edge->in[in].n_pairs = NCM_MIN(edge->in[in].n_pairs, NCM_EDGE_MAX_SERVED);
        edge->heard[adj].lanes |= UINT32_C(1) << note->lane;
    }
    if (edge && note->kind == NCM_NOTE_VERDICT) {
        edge->heard[adj].verdict = true;
        edge->heard[adj].holds = ncm_note_word(note) == 1;
    }
}

static uint64_t weight_on(const struct ncm_value *value)
{
    uint64_t sum = 0;

    for (unsigned i = 0; i < value->n_pairs; i++)
        sum += weight_of(value->pairs[i]);
    return sum;
}

/* (25): every pair's flow is conserved at this node. */
static bool conserved(const struct ncm_search *search)
{
    uint64_t balance = search->edge->surplus;

    for (unsigned e = 0; e < search->site->n_in; e++)
        balance += weight_on(&search->edge->in[e]);
    for (unsigned e = 0; e < search->site->n_out; e++)
        balance -= weight_on(&search->edge->out[e].value);
    return balance == 0;
}

/* (26): some choice of beta gives this x. */
static bool composable(const struct ncm_search *search, uint64_t x)
{
    uint64_t composed = search->edge->sourced & x;

    for (unsigned e = 0; e < search->site->n_in; e++) {
        uint64_t input = ncm_wide_join(search->edge->in[e].x);

        composed |= input & ~x ? 0 : input;
    }
    return composed == x;
}

static bool judge(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_edge_cfl *edge = search->edge;
    bool node_holds;
    uint32_t all_hold;

    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        if (edge->heard[adj].lanes != (UINT64_C(1) << site->adjacent[adj].n_in) - 1)
            return false;
    all_hold = node_holds = conserved(search);
    for (unsigned e = 0; e < site->n_out; e++) {
        edge->out[e].holds_here =
            node_holds && composable(search, ncm_wide_join(edge->out[e].value.x));
        all_hold &= edge->out[e].holds_here;
    }
    for (unsigned adj = 0; adj < site->n_adjacent; adj++) {
        edge->heard[adj].lanes = 0;
        if (site->adjacent[adj].n_in)
            ncm_site_tell(site, adj, NCM_NOTE_VERDICT, &all_hold, sizeof all_hold);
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
        ncm_cfl_learn(&edge->out[e].cfl, satisfied, site->settings.a, edge->b);
        site->report.unsatisfied[edge->iteration] += !satisfied;
    }
    edge->iteration++;
    site->report.n_iterations = NCM_MAX(site->report.n_iterations, edge->iteration);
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

const struct ncm_step ncm_step_iterate = {enter, note, drain};

unsigned ncm_edge_cfl_inlet(const struct ncm_search *search, uint32_t pair)
{
    for (unsigned e = 0; search->edge && e < search->site->n_in; e++)
        for (unsigned i = 0; i < search->edge->in[e].n_pairs; i++)
            if (search->edge->in[e].pairs[i] == pair)
                return e;
    return NCM_NO_EDGE;
}
