/*
 * What the lanes toward one neighbour ask of a new path, in mean costs. An unused lane asks its
 * cost, blurred by noise. A used one is free if it can take the path too, and a clash if not.
 */
#pragma once

#include "search/guided/style.h"
#include "search/state.h"

/* One flood of labels: for one pair, or for several of one flow, which all get the same prices. */
struct ncm_flood {
    const struct ncm_candidate *candidate;
    const uint32_t *items; /* its JOINs */
    unsigned n_pairs, flow;
    struct ncm_style style;
    uint64_t seed; /* of the candidate's noise */
};

struct ncm_offer_of_lane {
    float price; /* infinite if there is no such lane */
    uint8_t lane;
    bool exact; /* it is this lane that is meant, and not whichever is unused */
};

struct ncm_ask {
    struct ncm_offer_of_lane alone;  /* to any path */
    struct ncm_offer_of_lane shared; /* to one that carries no more than `allows` */
    uint64_t allows;
    uint64_t adds; /* a sketch of what the shared lane carries */
};

/* Both prices are infinite if the neighbour leads to none of the flood's terminals. */
struct ncm_ask ncm_ask(const struct ncm_search *search, const struct ncm_flood *flood,
                       unsigned adj);
