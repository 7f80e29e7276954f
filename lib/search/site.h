/*
 * A site is all that one node knows in one epoch: its own edges, the catalogue, and the step under
 * way. Steps read it, and answer by queueing notes in it and adding to its report.
 */
#pragma once

#include "search/catalog.h"
#include "search/note.h"
#include "search/step.h"

#define NCM_NO_EDGE UINT16_MAX
#define NCM_NO_ADJ UINT16_MAX

/* An adjacency: a link that takes part in the epoch. `adj` is its number among them. */
struct ncm_adjacency {
    struct ncm_link_id id;
    unsigned link;
    double cost;          /* of each lane toward it */
    unsigned n_in, n_out; /* lanes from it, and toward it */
    bool child;

    /* Set by ncm_site_open(). */
    unsigned first_in, first_out; /* the edges of lane 0 */
    unsigned terminal;            /* its number as a terminal, or NCM_NO_TERMINAL */
    ncm_flowset sourced;

    struct ncm_bytes outbox; /* notes */
};

/* Incoming and outgoing edges are numbered apart. */
struct ncm_edge {
    unsigned adj, lane;
};

struct ncm_site {
    char name[NCM_NAME_SIZE];
    struct ncm_settings settings;
    struct ncm_rng rng;
    struct ncm_adjacency *adjacent; /* grown with NCM_APPEND */
    unsigned n_adjacent;
    unsigned parent; /* NCM_NO_ADJ at the root */

    /* Set by ncm_site_open(). */
    struct ncm_catalog *catalog;
    double mean_cost;
    struct ncm_edge *in, *out;
    unsigned n_in, n_out;
    unsigned terminal;
    ncm_flowset sourced;

    uint64_t step;
    struct ncm_order order;
    struct ncm_report report; /* what has not been passed on yet */
};

/* Numbers the edges, and takes over the whole network's catalogue, which is sorted. */
void ncm_site_open(struct ncm_site *site, struct ncm_catalog *catalog);
void ncm_site_free(struct ncm_site *site);

/* The adjacency of a link, or NCM_NO_ADJ. */
unsigned ncm_site_find(const struct ncm_site *site, unsigned link);

/* An edge's number, or NCM_NO_EDGE if the adjacency has no such lane. */
static inline unsigned ncm_site_in(const struct ncm_site *site, unsigned adj, unsigned lane)
{
    return lane < site->adjacent[adj].n_in ? site->adjacent[adj].first_in + lane : NCM_NO_EDGE;
}

static inline unsigned ncm_site_out(const struct ncm_site *site, unsigned adj, unsigned lane)
{
    return lane < site->adjacent[adj].n_out ? site->adjacent[adj].first_out + lane : NCM_NO_EDGE;
}

/* Queues a note about an edge, for the neighbour at its other end. */
static inline void ncm_site_post(struct ncm_site *site, struct ncm_edge edge,
                                 enum ncm_note_kind kind, unsigned candidate, const void *body,
                                 size_t size)
{
    ncm_note_write(&site->adjacent[edge.adj].outbox,
                   (struct ncm_note){kind, candidate, edge.lane, body, size});
}

/* The same for a note that is about no lane and no candidate. */
static inline void ncm_site_tell(struct ncm_site *site, unsigned adj, enum ncm_note_kind kind,
                                 const void *body, size_t size)
{
    ncm_site_post(site, (struct ncm_edge){adj, 0}, kind, 0, body, size);
}

/* Whether a pair is in a candidate's goal, under the present order: its terminal decodes it. */
bool ncm_site_aims_at(const struct ncm_site *site, unsigned candidate, uint32_t pair);

/* Whether a pair is a spare of that goal, or has one in it. */
static inline bool ncm_site_protects(const struct ncm_site *site, unsigned candidate, uint32_t pair)
{
    return site->catalog->n_spares && ncm_site_aims_at(site, candidate, pair | NCM_FIRST_SPARE);
}

/* Makes `goal` the first candidate's. */
void ncm_site_goal(const struct ncm_site *site, struct ncm_set *goal);

/* Whether the scheme lets two flows share an edge. */
bool ncm_site_may_mix(const struct ncm_site *site, unsigned flow, unsigned other);

/*
 * Whether a flow may be present on a pair's path: its terminal decodes that flow, or sources it.
 * On a protected path it must be protected too, or its loss would take the path's own flow along.
 */
bool ncm_site_tolerates(const struct ncm_site *site, unsigned candidate, uint32_t pair,
                        unsigned flow);

/* A sketch of all such flows. */
uint64_t ncm_site_tolerated(const struct ncm_site *site, unsigned candidate, uint32_t pair);
