#include "search/edge/domain.h"

#include <stdlib.h>
#include <string.h>

#include "search/reach.h"

/* Bounds the work of finding that most choices of f have no x to go with them. */
#define MAX_CHOICES (16 * NCM_MAX_EDGE_VALUES)

static void unpack_f(const struct ncm_pairs *options, uint32_t digits, struct ncm_value *value)
{
    memset(value->f, NCM_NO_FLOW, sizeof value->f);
    for (unsigned t = 0; t < options->n; t++) {
        ncm_flowset flows = options->of[t];
        unsigned radix = ncm_flows_count(flows) + 1, digit = digits % radix;

        digits /= radix;
        for (unsigned i = 1; i < digit; i++)
            flows = ncm_flows_rest(flows);
        if (digit)
            value->f[t] = (uint8_t)ncm_flows_first(flows);
    }
}

/* Adds every x that goes with one f. `possible` holds the flows that the edge could carry. */
static bool add_values(struct ncm_domain *domain, const struct ncm_site *site, unsigned adj,
                       uint32_t f, ncm_flowset possible)
{
    bool prune = site->settings.prune;
    ncm_flowset needed = NCM_NO_FLOWS, spare, extra = NCM_NO_FLOWS;
    struct ncm_value value;

    unpack_f(&domain->options, f, &value);
    for (unsigned t = 0; t < domain->options.n; t++) {
        if (value.f[t] == NCM_NO_FLOW)
            continue;
        ncm_flows_add(&needed, value.f[t]); /* (9) */
        ncm_flows_intersect(&possible, ncm_site_partners(site, value.f[t]));
        if (prune || t == site->adjacent[adj].terminal) /* (12) */
            ncm_flows_intersect(&possible, site->order.goal.of[t]);
    }
    if (!ncm_flows_within(needed, possible))
        return true;
    spare = prune && !ncm_flows_any(needed) ? NCM_NO_FLOWS : ncm_flows_minus(possible, needed);
    do {
        if (domain->size == NCM_MAX_EDGE_VALUES)
            return false;
        *NCM_APPEND(domain->values, domain->size) =
            (struct ncm_packed_value){f, ncm_flows_union(needed, extra)};
        extra = ncm_flows_next_subset(extra, spare);
    } while (ncm_flows_any(extra));
    return true;
}

bool ncm_domain_build(struct ncm_domain *domain, const struct ncm_search *search, unsigned adj)
{
    const struct ncm_site *site = search->site;
    ncm_flowset possible = NCM_NO_FLOWS;
    uint32_t choices = 1;

    *domain = (struct ncm_domain){0};
    NCM_EACH_PAIR (pair, &site->order.goal) {
        ncm_flows_add(&possible, ncm_pair_flow(pair));
        if (!site->settings.prune || ncm_reach_leads(search, adj, pair))
            ncm_pairs_add(&domain->options, pair);
    }
    if (site->settings.prune || site->n_in == 0) /* (10) */
        ncm_flows_intersect(&possible, search->reach.flows);
    for (unsigned t = 0; t < domain->options.n; t++) {
        choices *= ncm_flows_count(domain->options.of[t]) + 1; /* (14) */
        if (choices > MAX_CHOICES)
            return false;
    }
    for (uint32_t f = 0; f < choices; f++)
        if (!add_values(domain, site, adj, f, possible))
            return false;
    return true;
}

void ncm_domain_free(struct ncm_domain *domain)
{
    free(domain->values);
    *domain = (struct ncm_domain){0};
}

void ncm_domain_value(const struct ncm_domain *domain, unsigned index, struct ncm_value *value)
{
    unpack_f(&domain->options, domain->values[index].f, value);
    value->x = domain->values[index].x;
}
