/*
 * One candidate's paths at a node, and what they put on its edges: the measurement.
 *
 * Both ends of an edge see the paths that run over it, so they send a note only for what comes
 * from further away. x runs downstream along beta, and the flows that everyone downstream accepts
 * run upstream. Each only ever moves one way as paths are added, so paths can be laid and measured
 * in the same step. Dropping one means measuring anew.
 *
 * An edge's height is above that of every edge that it feeds. That can hold only if beta has no
 * cycle: on one, heights rise until an edge sees a rise come round that it has marked itself.
 */
#pragma once

#include "search/twins.h"

/* A set of paths that is kept or copied whole. A zeroed struct is empty. */
struct ncm_paths {
    struct ncm_routes routes;
    uint32_t *heights; /* by side; NULL: all 0 */
};

/* A used edge. */
struct ncm_load {
    unsigned side;
    ncm_flowset x;
    unsigned width;   /* how many flows x has */
    uint64_t sketch;  /* of x */
    uint64_t accepts; /* a sketch of the flows that every terminal downstream can cancel */
    unsigned n_terms;
    uint32_t rises,
        mark;    /* how many edges the last rise in height has passed, and which marked it */
    bool untold; /* the other end lacks some of x, or of `accepts` */
    bool height_untold;
    bool fresh, unjudged, blamed, looped; /* in the present step */
};

struct ncm_candidate {
    struct ncm_site *site;
    unsigned index;
    uint32_t secret; /* for marks */
    struct ncm_paths paths;
    unsigned chain; /* whose accepted paths it last took */
    float *memory;  /* by adjacency: h, which grows while the edges toward it are unsatisfied */

    struct ncm_load *loads;
    unsigned n_loads, loads_room;
    uint16_t *load_at;    /* by side: the load's index plus 1; 0: unused */
    struct ncm_set turns; /* beta, as 65536 * incoming edge + outgoing edge */
    struct ncm_twins twins;
    bool changed; /* since the last drain */
};

/* Incoming and outgoing edges in one numbering. */
static inline unsigned ncm_side_out(const struct ncm_site *site, unsigned out)
{
    return site->n_in + out;
}

void ncm_paths_free(struct ncm_paths *paths);
void ncm_paths_copy(struct ncm_paths *to, const struct ncm_paths *from,
                    const struct ncm_site *site);

struct ncm_candidate *ncm_candidate_create(struct ncm_site *site, unsigned index);
void ncm_candidate_destroy(struct ncm_candidate *candidate);

/* NULL if the edge is unused. The pointer holds until a path is added. */
static inline struct ncm_load *ncm_candidate_load(const struct ncm_candidate *candidate,
                                                  unsigned side)
{
    return candidate->load_at[side] ? &candidate->loads[candidate->load_at[side] - 1] : NULL;
}

/* Starts the measurement anew, after the paths were changed other than by adding. */
void ncm_candidate_reload(struct ncm_candidate *candidate);

/* Makes the present step report the measurement. */
void ncm_candidate_report(struct ncm_candidate *candidate);

/* Adds a hop. False if the pair's path passes already. */
bool ncm_candidate_add(struct ncm_candidate *candidate, uint32_t pair, unsigned in, unsigned out);

/* Takes any note, and ignores those that are not of the measurement. */
void ncm_candidate_note(struct ncm_candidate *candidate, unsigned adj, const struct ncm_note *note);

/* Tells the neighbours and the report what has changed. */
void ncm_candidate_drain(struct ncm_candidate *candidate);
