#include "search/routes.h"

#include <stdlib.h>

void ncm_routes_free(struct ncm_routes *routes)
{
    free(routes->hops);
    *routes = (struct ncm_routes){0};
}

static void make_room(struct ncm_routes *routes, unsigned count)
{
    if (routes->hops && count <= routes->room)
        return;
    routes->room = 2 * count;
    routes->hops = ncm_resize(routes->hops, routes->room, sizeof *routes->hops);
}

void ncm_routes_copy(struct ncm_routes *to, const struct ncm_routes *from)
{
    to->n_hops = from->n_hops;
    if (!from->n_hops)
        return;
    make_room(to, from->n_hops);
    memcpy(to->hops, from->hops, from->n_hops * sizeof *to->hops);
}

/* Of the pair's hop, or else of the next. */
static unsigned place_of(const struct ncm_routes *routes, uint32_t pair)
{
    unsigned low = 0, high = routes->n_hops;

    while (low < high) {
        unsigned middle = (low + high) / 2;

        if (routes->hops[middle].pair < pair)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct ncm_hop *ncm_routes_find(const struct ncm_routes *routes, uint32_t pair)
{
    unsigned place = place_of(routes, pair);

    return place < routes->n_hops && routes->hops[place].pair == pair ? &routes->hops[place] : NULL;
}

bool ncm_routes_add(struct ncm_routes *routes, uint32_t pair, unsigned in, unsigned out)
{
    unsigned place = place_of(routes, pair);

    if (place < routes->n_hops && routes->hops[place].pair == pair)
        return false;
    make_room(routes, routes->n_hops + 1);
    memmove(routes->hops + place + 1, routes->hops + place,
            (routes->n_hops++ - place) * sizeof *routes->hops);
    routes->hops[place] = (struct ncm_hop){pair, (uint16_t)in, (uint16_t)out};
    return true;
}

void ncm_routes_drop(struct ncm_routes *routes, const struct ncm_set *items,
                     enum ncm_item_kind kind, unsigned candidate)
{
    unsigned kept = 0;

    for (unsigned i = 0; i < routes->n_hops; i++)
        if (!ncm_set_has(items, ncm_item(kind, candidate, routes->hops[i].pair)))
            routes->hops[kept++] = routes->hops[i];
    routes->n_hops = kept;
}
