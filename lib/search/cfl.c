#include "search/cfl.h"

#include <stdlib.h>

static double weight(const double *weights, unsigned value)
{
    return weights ? weights[value] : 1;
}

static double total(const double *weights, unsigned size)
{
    double sum = weights ? 0 : size;

    for (unsigned i = 0; weights && i < size; i++)
        sum += weights[i];
    return sum;
}

void ncm_cfl_start(struct ncm_cfl *cfl, unsigned size, const double *weights)
{
    double sum = total(weights, size);

    free(cfl->q);
    *cfl = (struct ncm_cfl){.q = ncm_alloc(size, sizeof *cfl->q), .size = size};
    for (unsigned i = 0; i < size; i++)
        cfl->q[i] = weight(weights, i) / sum;
}

void ncm_cfl_free(struct ncm_cfl *cfl)
{
    free(cfl->q);
    *cfl = (struct ncm_cfl){0};
}

unsigned ncm_cfl_draw(struct ncm_cfl *cfl, struct ncm_rng *rng)
{
    double left;

    if (cfl->sure)
        return cfl->value;
    left = ncm_rng_unit(rng);
    for (cfl->value = 0; cfl->value + 1 < cfl->size; cfl->value++) {
        left -= cfl->q[cfl->value];
        if (left < 0)
            break;
    }
    return cfl->value;
}

/* It shares out b of its odds by weight, but the value just tried counts a / b times. */
void ncm_cfl_learn(struct ncm_cfl *cfl, bool satisfied, double a, double b, const double *weights)
{
    if (!satisfied) {
        double extra = (a / b - 1) * weight(weights, cfl->value),
               share = b / (total(weights, cfl->size) + extra);
        double kept = cfl->sure ? 0 : 1 - b;

        for (unsigned i = 0; i < cfl->size; i++)
            cfl->q[i] = kept * cfl->q[i] + share * weight(weights, i);
        cfl->q[cfl->value] += (1 - b - kept) + share * extra;
    }
    cfl->sure = satisfied;
}
