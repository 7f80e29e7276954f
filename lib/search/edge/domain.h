/* The values (f, x) that the edges toward one neighbour may take: the paper's set Y. */
#pragma once

#include "search/state.h"

/* In a network of no more flows than this, a sketch holds an x exactly. */
#define NCM_EDGE_MAX_FLOWS NCM_SKETCH_FLOWS

/* Each terminal that an edge may serve at least doubles the choices of f, which bounds them. */
#define NCM_EDGE_MAX_SERVED 20

/* As a note has it. */
struct ncm_value {
    struct ncm_wide x;
    uint32_t n_pairs, pairs[NCM_EDGE_MAX_SERVED]; /* f */
};

struct ncm_domain {
    struct ncm_choice {
        unsigned terminal, n_flows;
        uint64_t flows; /* of which f may give it one */
        uint64_t field; /* its bits in a packed f */
    } choices[NCM_EDGE_MAX_SERVED];
    unsigned n_choices;
    struct ncm_packed_value {
        uint64_t x;
        uint64_t f; /* a field a choice: 0, or which of its flows */
    } * values;
    unsigned size;
    double *weights; /* by value; NULL: all alike */
};

static inline unsigned ncm_choice_digit(const struct ncm_choice *choice, uint64_t f)
{
    return (unsigned)((f & choice->field) >> __builtin_ctzll(choice->field));
}

/* The pair that a digit from 1 on stands for. */
static inline uint32_t ncm_choice_pair(const struct ncm_choice *choice, unsigned digit)
{
    uint64_t flows = choice->flows;

    while (--digit)
        flows &= flows - 1;
    return ncm_pair(choice->terminal, (unsigned)__builtin_ctzll(flows));
}

/*
 * For a goal, and the lean of the site's order. False past NCM_MAX_EDGE_VALUES. Free it either way.
 */
bool ncm_domain_build(struct ncm_domain *domain, const struct ncm_search *search,
                      const struct ncm_set *goal, unsigned adj);
void ncm_domain_free(struct ncm_domain *domain);

void ncm_domain_value(const struct ncm_domain *domain, unsigned index, struct ncm_value *value);
