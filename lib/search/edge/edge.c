#include "search/edge/edge.h"

#include <stdlib.h>

#include "search/cfl.h"
#include "search/edge/focus.h"

/* What a neighbour has said in the present iteration. */
struct heard {
    uint32_t lanes;
    bool has_verdict;
    struct ncm_verdict verdict;
};

struct ncm_edge_cfl {
    struct ncm_domain *domains; /* by adjacency */
    struct heard *heard;
    unsigned n_adjacent;
    struct ncm_cfl *variables; /* by outgoing edge */
    unsigned n_out;
    struct ncm_clauses clauses;
    struct ncm_verdict verdict; /* this node's */
    double a, b;
    double *weights;    /* room for those of any domain; NULL if the restart is not focused */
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
        ncm_cfl_free(&edge->variables[e]);
    free(edge->domains);
    free(edge->heard);
    free(edge->variables);
    ncm_clauses_free(&edge->clauses);
    free(edge->weights);
    free(edge);
}

static bool start_variables(struct ncm_edge_cfl *edge, struct ncm_search *search,
                            const struct ncm_set *goal)
{
    struct ncm_site *site = search->site;
    unsigned values = 0, largest = 0;

    for (unsigned e = 0; e < site->n_out; e++) {
        struct ncm_domain *domain = &edge->domains[site->out[e].adj];

        if (!domain->size && !ncm_domain_build(domain, search, goal, site->out[e].adj))
            return false;
        values += domain->size;
        largest = NCM_MAX(largest, domain->size);
        if (values > NCM_MAX_NODE_VALUES)
            return false;
        ncm_cfl_start(&edge->variables[e], domain->size, domain->weights);
    }
    site->report.n_values += values;
    if (site->order.flags & NCM_ORDER_FOCUS)
        edge->weights = ncm_alloc(largest, sizeof *edge->weights);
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
    edge->variables = ncm_alloc(site->n_out, sizeof *edge->variables);
    edge->b = site->order.b > 0 ? site->order.b : ncm_settings_b(&site->settings);
    /* The weights say how well the value just tried has done, so it needs no extra share. */
    edge->a = site->settings.a * (site->order.flags & NCM_ORDER_FOCUS ? edge->b : 1);
    ncm_site_goal(site, &goal);
    ncm_clauses_init(&edge->clauses, site, &goal);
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
        struct ncm_value *value = &edge->clauses.out[e];

        if (!edge->variables[e].sure)
            ncm_domain_value(&edge->domains[site->out[e].adj],
                             ncm_cfl_draw(&edge->variables[e], &site->rng), value);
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

static void take_value(struct ncm_value *value, const struct ncm_note *note,
                       const struct ncm_catalog *catalog)
{
    ncm_note_read(note, value, sizeof *value);
    value->n_pairs = NCM_MIN(value->n_pairs, NCM_EDGE_MAX_SERVED);
    for (unsigned i = 0; i < value->n_pairs; i++)
        if (!ncm_catalog_has_pair(catalog, value->pairs[i]))
            value->n_pairs = i;
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    struct ncm_edge_cfl *edge = search->edge;
    unsigned in = ncm_site_in(search->site, adj, note->lane);

    if (edge && note->kind == NCM_NOTE_VALUE && in != NCM_NO_EDGE) {
        take_value(&edge->clauses.in[in], note, search->site->catalog);
        edge->heard[adj].lanes |= UINT32_C(1) << note->lane;
    }
    if (edge && note->kind == NCM_NOTE_VERDICT) {
        struct ncm_verdict *verdict = &edge->heard[adj].verdict;

        ncm_note_read(note, verdict, sizeof *verdict);
        verdict->n_imbalances = NCM_MIN(verdict->n_imbalances, NCM_MAX_IMBALANCES);
        edge->heard[adj].has_verdict = true;
    }
}

static bool judge(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_edge_cfl *edge = search->edge;

    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        if (edge->heard[adj].lanes != (UINT64_C(1) << site->adjacent[adj].n_in) - 1)
            return false;
    ncm_clauses_judge(&edge->clauses, &edge->verdict);
    for (unsigned adj = 0; adj < site->n_adjacent; adj++) {
        edge->heard[adj].lanes = 0;
        if (site->adjacent[adj].n_in)
            ncm_site_tell(site, adj, NCM_NOTE_VERDICT, &edge->verdict,
                          offsetof(struct ncm_verdict, imbalances) +
                              edge->verdict.n_imbalances * sizeof *edge->verdict.imbalances);
    }
    return edge->judged = true;
}

/* (27). True if the variable is satisfied. */
static bool learn_on(struct ncm_edge_cfl *edge, const struct ncm_site *site, unsigned out)
{
    struct ncm_cfl *variable = &edge->variables[out];
    unsigned adj = site->out[out].adj;
    struct ncm_edge_view view = {&edge->domains[adj], variable->value, &edge->clauses,
                                 &edge->verdict, &edge->heard[adj].verdict};
    bool unbalanced = edge->weights ? ncm_focus_concerns(&view)
                                    : view.tail->n_imbalances || view.head->n_imbalances;
    bool satisfied = !unbalanced && !view.head->not_composable && edge->clauses.composed[out];

    if (edge->weights && !satisfied)
        ncm_focus_weigh(&view, edge->weights);
    ncm_cfl_learn(variable, satisfied, edge->a, edge->b, edge->weights);
    return satisfied;
}

static bool learn(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_edge_cfl *edge = search->edge;

    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        if (site->adjacent[adj].n_out && !edge->heard[adj].has_verdict)
            return false;
    for (unsigned e = 0; e < site->n_out; e++) {
        edge->heard[site->out[e].adj].has_verdict = false;
        site->report.unsatisfied[edge->iteration] += !learn_on(edge, site, e);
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
        for (unsigned i = 0; i < search->edge->clauses.in[e].n_pairs; i++)
            if (search->edge->clauses.in[e].pairs[i] == pair)
                return e;
    return NCM_NO_EDGE;
}
