#include "search/edge/domain.h"

#include <math.h>
#include <stdlib.h>

#include "search/edge/detour.h"
#include "search/reach.h"

/* Bounds the work of finding that most choices of f have no x to go with them. */
#define MAX_CHOICES (UINT64_C(1) << NCM_EDGE_MAX_SERVED)

/* However long its detours, a value keeps this much of the weight of one that has none. */
#define LEAST_WEIGHT 0.001

static void unpack_f(const struct ncm_domain *domain, uint64_t f, struct ncm_value *value)
{
    value->n_pairs = 0;
    for (unsigned i = 0; i < domain->n_choices; i++) {
        unsigned digit = ncm_choice_digit(&domain->choices[i], f);

        if (digit)
            value->pairs[value->n_pairs++] = ncm_choice_pair(&domain->choices[i], digit);
    }
}

/* Counts through every f, from 0 and back to it. */
static uint64_t next_f(const struct ncm_domain *domain, uint64_t f)
{
    for (unsigned i = 0; i < domain->n_choices; i++) {
        const struct ncm_choice *choice = &domain->choices[i];

        if (ncm_choice_digit(choice, f) < choice->n_flows)
            return f + (choice->field & -choice->field);
        f &= ~choice->field;
    }
    return f;
}

static uint64_t partners(const struct ncm_site *site, unsigned flow)
{
    uint64_t flows = 0;

    for (unsigned other = 0; other < site->catalog->n_units; other++)
        flows |= ncm_site_may_mix(site, flow, other) ? ncm_sketch(other) : 0;
    return flows;
}

/* Adds every x that goes with one f. `possible` holds the flows that the edge could carry. */
static bool add_values(struct ncm_domain *domain, const struct ncm_site *site, unsigned adj,
                       uint64_t f, uint64_t possible)
{
    bool prune = site->settings.prune;
    uint64_t needed = 0, spare, extra = 0;
    struct ncm_value value;

    unpack_f(domain, f, &value);
    for (unsigned i = 0; i < value.n_pairs; i++) {
        uint32_t pair = value.pairs[i];

        needed |= ncm_sketch(ncm_pair_flow(pair)); /* (9) */
        possible &= prune || ncm_pair_terminal(pair) == site->adjacent[adj].terminal
                        ? ncm_site_tolerated(site, 0, pair) /* (12) */
                        : partners(site, ncm_pair_flow(pair));
    }
    if (needed & ~possible)
        return true;
    spare = prune && !needed ? 0 : possible & ~needed;
    do {
        if (domain->size == NCM_MAX_EDGE_VALUES)
            return false;
        *NCM_APPEND(domain->values, domain->size) = (struct ncm_packed_value){needed | extra, f};
        extra = (extra - spare) & spare; /* the next subset */
    } while (extra);
    return true;
}

static bool add_choice(struct ncm_domain *domain, uint32_t pair)
{
    struct ncm_choice *choice = domain->choices;

    while (choice < domain->choices + domain->n_choices &&
           choice->terminal != ncm_pair_terminal(pair))
        choice++;
    if (choice == domain->choices + NCM_EDGE_MAX_SERVED)
        return false;
    domain->n_choices += !choice->n_flows;
    choice->terminal = ncm_pair_terminal(pair);
    choice->flows |= ncm_sketch(ncm_pair_flow(pair));
    choice->n_flows++;
    return true;
}

/* Using the edge at all counts once more, so that paths tend to share the edges that they use. */
static void weigh(struct ncm_domain *domain, const struct ncm_search *search, unsigned adj)
{
    domain->weights = ncm_alloc(domain->size, sizeof *domain->weights);
    for (unsigned i = 0; i < domain->size; i++) {
        struct ncm_value value;
        double excess =
            domain->values[i].f ? search->site->adjacent[adj].cost / search->site->mean_cost : 0;

        unpack_f(domain, domain->values[i].f, &value);
        for (unsigned k = 0; k < value.n_pairs; k++)
            excess += ncm_detour(search, adj, value.pairs[k]);
        domain->weights[i] = fmax(exp(-excess / search->site->order.lean), LEAST_WEIGHT);
    }
}

bool ncm_domain_build(struct ncm_domain *domain, const struct ncm_search *search,
                      const struct ncm_set *goal, unsigned adj)
{
    const struct ncm_site *site = search->site;
    bool prune = site->settings.prune;
    uint64_t possible = 0, choices = 1, low_bit = 1, f = 0;

    *domain = (struct ncm_domain){0};
    NCM_EACH_MEMBER (pair, goal) {
        if ((!prune && site->n_in) ||
            ncm_bits_has(&search->reach.flows.all, ncm_pair_flow(pair))) /* (10) */
            possible |= ncm_sketch(ncm_pair_flow(pair));
        if ((!prune || ncm_reach_leads(search, adj, pair)) && !add_choice(domain, pair))
            return false;
    }
    for (unsigned i = 0; i < domain->n_choices; i++) {
        uint64_t span = UINT64_C(2) << (31 - __builtin_clz(domain->choices[i].n_flows));

        choices *= domain->choices[i].n_flows + 1; /* (14) */
        if (choices > MAX_CHOICES)
            return false;
        domain->choices[i].field = (span - 1) * low_bit;
        low_bit *= span;
    }
    do {
        if (!add_values(domain, site, adj, f, possible))
            return false;
    } while ((f = next_f(domain, f)));
    if (site->order.lean > 0)
        weigh(domain, search, adj);
    return true;
}

void ncm_domain_free(struct ncm_domain *domain)
{
    free(domain->values);
    free(domain->weights);
    *domain = (struct ncm_domain){0};
}

void ncm_domain_value(const struct ncm_domain *domain, unsigned index, struct ncm_value *value)
{
    unpack_f(domain, domain->values[index].f, value);
    value->x = ncm_wide_split(domain->values[index].x);
}
