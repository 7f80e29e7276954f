#include "cli/web/outline.h"

#include <math.h>
#include <stdlib.h>

#define RADIANS (M_PI / 180)

const struct ncm_neighbor_config *cli_outline_neighbor(const struct cli_fleet *fleet,
                                                       unsigned member, unsigned index)
{
    const struct cli_member *file = &fleet->members[member];
    const struct ncm_status *status = &fleet->statuses[member];

    if (file->reply)
        return index < status->n_neighbors ? &status->neighbors[index].config : NULL;
    return index < file->n_neighbors ? &file->neighbors[index] : NULL;
}

/* `numbers` has the index of each node by its name. */
static unsigned add_node(struct cli_outline *outline, json_t *numbers, const char *name)
{
    struct cli_outline_node *node = NCM_APPEND(outline->nodes, outline->n_nodes);

    ncm_copy_text(node->name, sizeof node->name, name);
    node->x = node->y = NAN;
    json_object_set_new(numbers, name, json_integer(outline->n_nodes - 1));
    return outline->n_nodes - 1;
}

/* Degrees become a plane that is true to scale at the middle of the nodes. */
static void place_nodes(struct cli_outline *outline, const struct cli_fleet *fleet)
{
    double latitudes = 0, east = 0, north = 0;
    unsigned on_earth = 0, drawn = 0;

    for (unsigned i = 0; i < fleet->count; i++) {
        const struct ncm_place *place = &fleet->members[i].place;

        drawn += place->x.given;
        if (!place->latitude.given)
            continue;
        on_earth++;
        latitudes += place->latitude.value;
        east += cos(place->longitude.value * RADIANS);
        north += sin(place->longitude.value * RADIANS);
    }
    for (unsigned i = 0; i < fleet->count; i++) {
        const struct ncm_place *place = &fleet->members[i].place;
        struct cli_outline_node *node = &outline->nodes[i];

        if (on_earth >= drawn && place->latitude.given) {
            node->x = remainder(place->longitude.value - atan2(north, east) / RADIANS, 360) *
                      cos(latitudes / NCM_MAX(on_earth, 1) * RADIANS);
            node->y = place->latitude.value;
        } else if (on_earth < drawn && place->x.given) {
            node->x = place->x.value;
            node->y = -place->y.value;
        }
    }
}

static void add_link(struct cli_outline *outline, json_t *seen, unsigned near, unsigned far,
                     const struct ncm_neighbor_config *neighbor)
{
    bool inward = neighbor->direction == NCM_IN;
    struct cli_outline_link *link;
    char key[2 * NCM_NAME_SIZE];

    snprintf(key, sizeof key, "%u %u %s", NCM_MIN(near, far), NCM_MAX(near, far),
             neighbor->link.name);
    if (near == far || json_object_get(seen, key))
        return;
    json_object_set_new(seen, key, json_null());
    link = NCM_APPEND(outline->links, outline->n_links);
    link->ends[inward] = near;
    link->ends[!inward] = far;
    link->one_way = neighbor->direction != NCM_BOTH;
    ncm_copy_text(link->name, sizeof link->name, neighbor->link.name);
}

void cli_outline_make(struct cli_outline *outline, const struct cli_fleet *fleet)
{
    json_t *numbers = json_object(), *seen = json_object();
    const struct ncm_neighbor_config *neighbor;

    *outline = (struct cli_outline){0};
    for (unsigned i = 0; i < fleet->count; i++)
        add_node(outline, numbers,
                 fleet->members[i].reply ? fleet->statuses[i].name : fleet->members[i].name);
    place_nodes(outline, fleet);
    for (unsigned i = 0; i < fleet->count; i++)
        for (unsigned k = 0; (neighbor = cli_outline_neighbor(fleet, i, k)); k++) {
            const json_t *far = json_object_get(numbers, neighbor->link.neighbor);

            add_link(outline, seen, i,
                     far ? (unsigned)json_integer_value(far)
                         : add_node(outline, numbers, neighbor->link.neighbor),
                     neighbor);
        }
    json_decref(numbers);
    json_decref(seen);
}

void cli_outline_free(struct cli_outline *outline)
{
    free(outline->nodes);
    free(outline->links);
    *outline = (struct cli_outline){0};
}

static bool same_bytes(const void *a, const void *b, size_t length)
{
    return length == 0 || memcmp(a, b, length) == 0;
}

bool cli_outline_equal(const struct cli_outline *a, const struct cli_outline *b)
{
    return a->n_nodes == b->n_nodes && a->n_links == b->n_links &&
           same_bytes(a->nodes, b->nodes, a->n_nodes * sizeof *a->nodes) &&
           same_bytes(a->links, b->links, a->n_links * sizeof *a->links);
}
