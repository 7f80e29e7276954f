#include "search/edge/domain.h"

#include <stdlib.h>
#include <string.h>

/* Bounds the work of finding that most choices of f have no x to go with them. */
#define MAX_CHOICES (16 * NCM_MAX_EDGE_VALUES)

static void unpack_f(const struct ncm_pairs *options, uint32_t digits, struct ncm_value *value)
{
    memset(value->f, NCM_UNSERVED, sizeof value->f);
    for (unsigned t = 0; t < options->n; t++) {
        ncm_flowset flows = options->of[t];
        unsigned radix = ncm_flow_count(flows) + 1, digit = digits % radix;

        digits /= radix;
        for (unsigned i = 1; i < digit; i++)
            flows &= flows - 1;
        if (digit)
            value->f[t] = (uint8_t)ncm_flow_first(flows);
    }
}

/* Adds every x that goes with one f. `possible` holds the flows that the edge could carry. */
static bool add_values(struct ncm_domain *domain, const struct ncm_site *site, unsigned port,
                       uint32_t f, ncm_flowset possible)
{
    bool prune = site->settings.prune;
    ncm_flowset needed = 0, spare, extra = 0;
    struct ncm_value value;

    unpack_f(&domain->options, f, &value);
    for (unsigned t = 0; t < domain->options.n; t++) {
        if (value.f[t] == NCM_UNSERVED)
            continue;
        needed |= ncm_flow_bit(value.f[t]); /* (9) */
        possible &= ncm_site_partners(site, value.f[t]);
        if (prune || t == site->ports[port].terminal) /* (12) */
            possible &= site->order.goal.of[t];
    }
    if (needed & ~possible)
        return true;
    spare = prune && !needed ? 0 : possible & ~needed;
    do {
        if (domain->size == NCM_MAX_EDGE_VALUES)
            return false;
        *NCM_APPEND(domain->values, domain->size) = (struct ncm_packed_value){f, needed | extra};
        extra = (extra - spare) & spare;
    } while (extra);
    return true;
}

bool ncm_domain_build(struct ncm_domain *domain, const struct ncm_search *search, unsigned port)
{
    const struct ncm_site *site = search->site;
    ncm_flowset possible = 0;
    uint32_t choices = 1;

    *domain = (struct ncm_domain){0};
    NCM_EACH_PAIR (pair, &site->order.goal) {
        possible |= ncm_pair_bit(pair);
        if (!site->settings.prune || ncm_reach_leads(search, port, pair))
            ncm_pairs_add(&domain->options, pair);
    }
    if (site->settings.prune || site->n_in == 0) /* (10) */
        possible &= search->reach.flows;
    for (unsigned t = 0; t < domain->options.n; t++) {
        choices *= ncm_flow_count(domain->options.of[t]) + 1; /* (14) */
        if (choices > MAX_CHOICES)
            return false;
    }
    for (uint32_t f = 0; f < choices; f++)
        if (!add_values(domain, site, port, f, possible))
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
