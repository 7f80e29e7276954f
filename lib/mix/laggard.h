/*
 * Which outgoing link, if any, a node goes on without. A protected flow needs all of its paths but
 * one, so one path that is dead or slow must hold up nothing. If a second is slow too, the flow
 * has to wait for that one.
 *
 * A bundle is a set of outgoing edges that take from the same feeds, or are chained by such: the
 * edges a, b and a+b of one node are a bundle. Its laggard is the edge whose queue is furthest
 * behind. An edge is excused if it is expendable and on the laggard's link. No source waits for an
 * excused edge, it slows no feed that has another use, and its lane sheds what it cannot carry.
 */
#pragma once

#include "mix/mixer.h"

/* Of one plan. */
struct ncm_laggards {
    struct ncm_mix_common *common;
    const struct ncm_mixer_edge *edges; /* as the code's outputs */
    struct ncm_outlet *outlets;         /* likewise */
    unsigned n_edges;
};

void ncm_laggards_init(struct ncm_laggards *laggards, struct ncm_mix_common *common,
                       const struct ncm_code *code, const struct ncm_mixer_edge *edges);
void ncm_laggards_free(struct ncm_laggards *laggards);

/* The way out for a unit flow. */
struct ncm_way {
    enum ncm_limit limit; /* what keeps it from sending, if anything */
    unsigned link;        /* where */
    bool excuses;         /* it may send only because a limited edge is excused */
};

struct ncm_way ncm_laggards_way(const struct ncm_laggards *laggards,
                                const struct ncm_mixer_term *terms, unsigned n_terms,
                                uint64_t now_us);

/* As ncm_mix_feeders(), for the edge with this index. */
struct ncm_feeders ncm_laggards_note(struct ncm_laggards *laggards, unsigned index,
                                     const struct ncm_backlog *backlog);
