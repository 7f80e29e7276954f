#include "search/cfl.h"

#include <stdlib.h>

void ncm_cfl_start(struct ncm_cfl *cfl, unsigned size)
{
    free(cfl->q);
    *cfl = (struct ncm_cfl){.q = ncm_alloc(size, sizeof *cfl->q), .size = size};
    for (unsigned i = 0; i < size; i++)
        cfl->q[i] = 1.0 / size;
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

void ncm_cfl_learn(struct ncm_cfl *cfl, bool satisfied, double a, double b)
{
    double share = 1 / (cfl->size - 1 + a / b);

    for (unsigned i = 0; !satisfied && i < cfl->size; i++) {
        double q = cfl->sure ? i == cfl->value : cfl->q[i];

        cfl->q[i] = (1 - b) * q + (i == cfl->value ? a : b) * share;
    }
    cfl->sure = satisfied;
}
