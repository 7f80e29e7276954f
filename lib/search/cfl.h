/* One variable of communication-free learning: the paper's Algorithm 2. */
#pragma once

#include "util/rng.h"

struct ncm_cfl {
    double *q; /* the distribution over the values 0 .. size - 1 */
    unsigned size;
    unsigned value;
    bool sure; /* q is 1 at `value`, whatever the array says */
};

/*
 * Starts over at least one value. `cfl` is zeroed, or has been started before. `weights` say how
 * likely each value is, at any scale; with NULL all are alike, as in the paper.
 */
void ncm_cfl_start(struct ncm_cfl *cfl, unsigned size, const double *weights);
void ncm_cfl_free(struct ncm_cfl *cfl);

unsigned ncm_cfl_draw(struct ncm_cfl *cfl, struct ncm_rng *rng);

/* Learns from whether the last value drawn met its clauses. If not, values recover by weight. */
void ncm_cfl_learn(struct ncm_cfl *cfl, bool satisfied, double a, double b, const double *weights);
