#include "search/edge/detour.h"

#include <math.h>
#include <stdlib.h>

struct distance_note {
    uint32_t index; /* of a flow, a terminal, or a pair in `shortest` */
    float length;
};

/* Lengths only fall. */
struct vector {
    float *lengths;
    unsigned size;
    struct ncm_set untold; /* in any order */
};

struct ncm_detours {
    struct vector behind;   /* by flow: from its source to here */
    struct vector ahead;    /* by terminal: from here to it */
    struct vector shortest; /* [terminal][flow] */
    float *beyond;          /* [adjacency][terminal]: from the neighbour to it */
};

static float *make_lengths(unsigned size)
{
    float *lengths = ncm_alloc(size, sizeof *lengths);

    for (unsigned i = 0; i < size; i++)
        lengths[i] = INFINITY;
    return lengths;
}

static struct vector make_vector(unsigned size)
{
    return (struct vector){.lengths = make_lengths(size), .size = size};
}

static void free_vector(struct vector *vector)
{
    free(vector->lengths);
    ncm_set_free(&vector->untold);
}

void ncm_detours_destroy(struct ncm_detours *detours)
{
    if (!detours)
        return;
    free_vector(&detours->behind);
    free_vector(&detours->ahead);
    free_vector(&detours->shortest);
    free(detours->beyond);
    free(detours);
}

static void lower(struct vector *vector, unsigned index, float length)
{
    if (index >= vector->size || length >= vector->lengths[index])
        return;
    vector->lengths[index] = length;
    ncm_set_append(&vector->untold, index);
}

static float length_of(const struct ncm_site *site, unsigned adj)
{
    return (float)(site->adjacent[adj].cost / site->mean_cost);
}

static void enter(struct ncm_search *search)
{
    const struct ncm_site *site = search->site;
    const struct ncm_catalog *catalog = site->catalog;
    struct ncm_detours *detours;

    if (search->detours || catalog->n_units > NCM_SKETCH_FLOWS) /* `edge` refuses those */
        return;
    detours = search->detours = ncm_alloc(1, sizeof *detours);
    detours->behind = make_vector(catalog->n_units);
    detours->ahead = make_vector(catalog->n_terminals);
    detours->shortest = make_vector(catalog->n_terminals * catalog->n_units);
    detours->beyond = make_lengths(site->n_adjacent * catalog->n_terminals);
    NCM_EACH_FLOW (flow, site->sourced)
        lower(&detours->behind, flow, 0);
    lower(&detours->ahead, site->terminal, 0);
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    const struct ncm_site *site = search->site;
    struct ncm_detours *detours = search->detours;
    struct distance_note body;

    ncm_note_read(note, &body, sizeof body);
    if (!detours || isnan(body.length) || body.length < 0)
        return;
    if (note->kind == NCM_NOTE_BEHIND && body.index < detours->behind.size) {
        lower(&detours->behind, body.index, body.length);
        if (site->terminal != NCM_NO_TERMINAL)
            lower(&detours->shortest, site->terminal * detours->behind.size + body.index,
                  body.length);
    } else if (note->kind == NCM_NOTE_AHEAD && body.index < detours->ahead.size) {
        detours->beyond[adj * detours->ahead.size + body.index] = body.length;
        lower(&detours->ahead, body.index, body.length + length_of(site, adj));
    } else if (note->kind == NCM_NOTE_SHORTEST) {
        lower(&detours->shortest, body.index, body.length);
    }
}

static void tell(struct ncm_site *site, struct vector *vector, enum ncm_note_kind kind)
{
    bool down = kind == NCM_NOTE_BEHIND;

    ncm_set_sort(&vector->untold);
    for (unsigned adj = 0; adj < site->n_adjacent; adj++) {
        NCM_EACH_MEMBER (index, &vector->untold) {
            struct distance_note body = {index, vector->lengths[index]};

            body.length += down ? length_of(site, adj) : 0;
            if (down ? site->adjacent[adj].n_out : site->adjacent[adj].n_in)
                ncm_site_tell(site, adj, kind, &body, sizeof body);
        }
    }
    vector->untold.n = 0;
}

static bool drain(struct ncm_search *search)
{
    if (search->detours) {
        tell(search->site, &search->detours->behind, NCM_NOTE_BEHIND);
        tell(search->site, &search->detours->ahead, NCM_NOTE_AHEAD);
        tell(search->site, &search->detours->shortest, NCM_NOTE_SHORTEST);
    }
    return false;
}

const struct ncm_step ncm_step_detour = {enter, note, drain};

double ncm_detour(const struct ncm_search *search, unsigned adj, uint32_t pair)
{
    const struct ncm_detours *detours = search->detours;
    unsigned t = ncm_pair_terminal(pair), flow = ncm_pair_flow(pair);
    double through;

    if (!detours)
        return INFINITY;
    through = detours->behind.lengths[flow] + length_of(search->site, adj) +
              detours->beyond[adj * detours->ahead.size + t];
    return isinf(through)
               ? INFINITY
               : fmax(through - detours->shortest.lengths[t * detours->behind.size + flow], 0);
}
