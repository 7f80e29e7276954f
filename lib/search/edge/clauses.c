#include "search/edge/clauses.h"

#include <stdlib.h>

void ncm_clauses_init(struct ncm_clauses *clauses, const struct ncm_site *site,
                      const struct ncm_set *goal)
{
    const struct ncm_catalog *catalog = site->catalog;

    *clauses = (struct ncm_clauses){
        .site = site,
        .in = ncm_alloc(site->n_in, sizeof *clauses->in),
        .out = ncm_alloc(site->n_out, sizeof *clauses->out),
        .composed = ncm_alloc(site->n_out, sizeof *clauses->composed),
        .balances = ncm_alloc(catalog->n_units * catalog->n_terminals, sizeof *clauses->balances),
    };
    NCM_EACH_FLOW (flow, site->sourced)
        clauses->sourced |= ncm_sketch(flow);
    NCM_EACH_MEMBER (pair, goal) {
        if (ncm_pair_terminal(pair) == site->terminal)
            ncm_set_append(&clauses->ends, 2 * pair);
        if (ncm_flows_has(site->sourced, ncm_pair_flow(pair)))
            ncm_set_append(&clauses->ends, 2 * pair + 1);
    }
}

void ncm_clauses_free(struct ncm_clauses *clauses)
{
    free(clauses->in);
    free(clauses->out);
    free(clauses->composed);
    free(clauses->balances);
    ncm_set_free(&clauses->ends);
}

bool ncm_clauses_composable(const struct ncm_clauses *clauses, uint64_t x)
{
    uint64_t composed = clauses->sourced & x;

    for (unsigned e = 0; e < clauses->site->n_in; e++) {
        uint64_t input = ncm_wide_join(clauses->in[e].x);

        composed |= input & ~x ? 0 : input;
    }
    return composed == x;
}

/* Adds to a pair's balance; or with a verdict, moves a balance that is not 0 there. */
static inline void visit(struct ncm_clauses *clauses, uint32_t pair, bool comes_in,
                         struct ncm_verdict *verdict)
{
    int16_t *balance =
        &clauses->balances[ncm_pair_flow(pair) * clauses->site->catalog->n_terminals +
                           ncm_pair_terminal(pair)];

    if (!verdict) {
        *balance = (int16_t)(*balance + (comes_in ? 1 : -1));
    } else if (*balance) {
        if (verdict->n_imbalances < NCM_MAX_IMBALANCES)
            verdict->imbalances[verdict->n_imbalances++] = 2 * pair + (*balance > 0);
        *balance = 0;
    }
}

static inline void visit_all(struct ncm_clauses *clauses, struct ncm_verdict *verdict)
{
    NCM_EACH_MEMBER (end, &clauses->ends)
        visit(clauses, end / 2, end % 2, verdict);
    for (unsigned e = 0; e < clauses->site->n_in; e++)
        for (unsigned i = 0; i < clauses->in[e].n_pairs; i++)
            visit(clauses, clauses->in[e].pairs[i], true, verdict);
    for (unsigned e = 0; e < clauses->site->n_out; e++)
        for (unsigned i = 0; i < clauses->out[e].n_pairs; i++)
            visit(clauses, clauses->out[e].pairs[i], false, verdict);
}

void ncm_clauses_judge(struct ncm_clauses *clauses, struct ncm_verdict *verdict)
{
    verdict->not_composable = verdict->n_imbalances = 0;
    visit_all(clauses, NULL);
    visit_all(clauses, verdict);
    for (unsigned e = 0; e < clauses->site->n_out; e++) {
        clauses->composed[e] = ncm_clauses_composable(clauses, ncm_wide_join(clauses->out[e].x));
        verdict->not_composable |= !clauses->composed[e];
    }
}
