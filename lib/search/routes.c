#include "search/routes.h"

#include <stdlib.h>

void ncm_routes_free(struct ncm_routes *routes)
{
    free(routes->hops);
    *routes = (struct ncm_routes){0};
}

void ncm_routes_copy(struct ncm_routes *to, const struct ncm_routes *from)
{
    to->n_hops = 0;
    for (unsigned i = 0; i < from->n_hops; i++)
        *NCM_APPEND(to->hops, to->n_hops) = from->hops[i];
}

const struct ncm_hop *ncm_routes_find(const struct ncm_routes *routes, unsigned pair)
{
    for (unsigned i = 0; i < routes->n_hops; i++)
        if (routes->hops[i].pair == pair)
            return &routes->hops[i];
    return NULL;
}

bool ncm_routes_add(struct ncm_routes *routes, struct ncm_hop hop)
{
    if (ncm_routes_find(routes, hop.pair))
        return false;
    *NCM_APPEND(routes->hops, routes->n_hops) = hop;
    return true;
}

void ncm_routes_release(struct ncm_routes *routes, const struct ncm_pairs *pairs)
{
    unsigned kept = 0;

    for (unsigned i = 0; i < routes->n_hops; i++)
        if (!ncm_pairs_has(pairs, routes->hops[i].pair))
            routes->hops[kept++] = routes->hops[i];
    routes->n_hops = kept;
}
