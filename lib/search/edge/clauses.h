/* The clauses of one node in Algorithm 5, judged on the values of its edges. */
#pragma once

#include "search/edge/domain.h"

#define NCM_MAX_IMBALANCES 32

/* As a note has it. All zero: every clause holds. */
struct ncm_verdict {
    uint32_t not_composable; /* (26) fails for some outgoing edge */
    uint32_t n_imbalances;
    /* The first pairs for which (25) fails: each twice the pair, plus 1 if too much comes in. */
    uint32_t imbalances[NCM_MAX_IMBALANCES];
};

struct ncm_clauses {
    const struct ncm_site *site;
    struct ncm_value *in, *out; /* by edge; the caller sets them */
    bool
        *composed; /* by outgoing edge: (26) held when last judged. Inputs may move on after that */
    struct ncm_set ends; /* pairs that start or end here, as imbalances */
    uint64_t sourced;    /* a sketch */
    int16_t *balances;   /* [flow][terminal]; all 0 between calls */
};

void ncm_clauses_init(struct ncm_clauses *clauses, const struct ncm_site *site,
                      const struct ncm_set *goal);
void ncm_clauses_free(struct ncm_clauses *clauses);

/* (26): whether some choice of beta gives this x. */
bool ncm_clauses_composable(const struct ncm_clauses *clauses, uint64_t x);

void ncm_clauses_judge(struct ncm_clauses *clauses, struct ncm_verdict *verdict);
