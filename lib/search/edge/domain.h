/* The values (f, x) that the edges toward one neighbour may take: the paper's set Y. */
#pragma once

#include "model/plan.h"
#include "search/state.h"

struct ncm_value {
    uint8_t f[NCM_MAX_TERMINALS]; /* for each terminal a flow, or NCM_NO_FLOW */
    ncm_flowset x;
};

struct ncm_domain {
    struct ncm_pairs options; /* the pairs that f may hold */
    struct ncm_packed_value {
        uint32_t f; /* a digit a terminal: 0, or which of its options */
        ncm_flowset x;
    } * values;
    unsigned size;
};

/* For the goal of the site's order. False past NCM_MAX_EDGE_VALUES. Free it either way. */
bool ncm_domain_build(struct ncm_domain *domain, const struct ncm_search *search, unsigned adj);
void ncm_domain_free(struct ncm_domain *domain);

void ncm_domain_value(const struct ncm_domain *domain, unsigned index, struct ncm_value *value);
