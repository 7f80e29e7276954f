/*
 * A site is all that one node knows in one epoch: its own edges, the catalogue, and the step under
 * way. Steps read it, and answer by queueing notes in it and adding to its report.
 */
#pragma once

#include "search/catalog.h"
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
    bool has_ends; /* it is a child, with a source or a terminal in its subtree */

    /* Set by ncm_site_open(). */
    unsigned first_in, first_out; /* the edges of lane 0 */
    unsigned terminal;            /* its number as a terminal, or NCM_MAX_TERMINALS */
    ncm_flowset sourced;

    struct ncm_note *outbox;
    unsigned n_outbox, outbox_size;
};

/* Incoming and outgoing edges are numbered apart. */
struct ncm_edge {
    unsigned adj, lane;
};

struct ncm_site {
    char name[NCM_NAME_SIZE];
    struct ncm_settings settings;
    struct ncm_catalog catalog;
    struct ncm_rng rng;
    struct ncm_adjacency *adjacent; /* grown with NCM_APPEND */
    unsigned n_adjacent;
    unsigned parent; /* NCM_NO_ADJ at the root */

    /* Set by ncm_site_open(). */
    struct ncm_edge *in, *out;
    unsigned n_in, n_out;
    unsigned terminal;
    ncm_flowset sourced;

    uint64_t step;
    struct ncm_order order;
    struct ncm_report report; /* what has not been passed on yet */
};

/* Numbers the catalogue and the edges, once the catalogue is the whole network's. */
void ncm_site_open(struct ncm_site *site);
void ncm_site_free(struct ncm_site *site);

/* The adjacency of a link, or NCM_NO_ADJ. */
unsigned ncm_site_find(const struct ncm_site *site, unsigned link);

/* An edge's number, or NCM_NO_EDGE if the adjacency has no such lane. */
unsigned ncm_site_in(const struct ncm_site *site, unsigned adj, unsigned lane);
unsigned ncm_site_out(const struct ncm_site *site, unsigned adj, unsigned lane);

/* Each queues a note, to be filled in before the next is queued. */
struct ncm_note *ncm_site_post(struct ncm_site *site, unsigned adj, enum ncm_note_kind kind);
struct ncm_note *ncm_site_post_up(struct ncm_site *site, unsigned in, enum ncm_note_kind kind);
struct ncm_note *ncm_site_post_down(struct ncm_site *site, unsigned out, enum ncm_note_kind kind);

/* The flows that the scheme lets share an edge with this one. */
ncm_flowset ncm_site_partners(const struct ncm_site *site, unsigned flow);

/* The flows that may be present on a pair's path, under the goal of the order. */
ncm_flowset ncm_site_tolerated(const struct ncm_site *site, unsigned pair);

/* The pairs of the order's goal that end here. */
ncm_flowset ncm_site_decodes(const struct ncm_site *site);
