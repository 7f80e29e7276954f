/*
 * What the lanes toward one neighbour ask of a new path, in mean costs. An unused lane asks its
 * cost, blurred by noise. A used one is free if it can take the path too, and a clash if not.
 * Any lane is a clash if it would put a protected path at a risk that search/twins.h forbids.
 */
#pragma once

#include "search/guided/style.h"
#include "search/state.h"

/* What a candidate's accepted plan has to do with a link. All zero: it has not been looked up. */
struct ncm_past {
    bool known;
    bool familiar; /* it uses the link, either way, in a stretch that may stay */
    bool tagged;   /* it uses the link this way, in a stretch that is to go */
};

/* One flood of labels: for one pair, or for several of one group, which all get the same prices. */
struct ncm_flood {
    const struct ncm_candidate *candidate;
    const uint32_t *items; /* its JOINs */
    unsigned n_pairs, flow;
    struct ncm_style style;
    struct ncm_past *past; /* by adjacency, for all the floods of the candidate */
    uint64_t seed;         /* of the candidate's noise */
};

struct ncm_bid {
    float price; /* infinite if there is no such lane */
    uint8_t lane;
    bool exact; /* it is this lane that is meant, and not whichever is unused */
};

struct ncm_ask {
    struct ncm_bid alone;  /* to any path */
    struct ncm_bid shared; /* to one that carries no more than `allows` */
    uint64_t allows;
    uint64_t adds; /* a sketch of what the shared lane carries */
};

/* Both prices are infinite if the neighbour leads to none of the flood's terminals. */
struct ncm_ask ncm_ask(const struct ncm_search *search, const struct ncm_flood *flood,
                       unsigned adj);
