/*
 * Step 1 of Algorithm 3, by messages. Probes fan out from each source along every loop-free
 * path, and terminals answer back along them. To stop loops, each node adds to a probe a mark
 * that only it can recognise and that differs from path to path, so probes show no topology.
 *
 * A node then knows each path only by the edges on which it comes and goes, and by the number that
 * the next node gave it.
 */
#pragma once

#include "search/cfl.h"
#include "search/state.h"

/* A path from a source as far as this node. */
struct ncm_stem {
    unsigned flow;
    unsigned in;
    uint32_t upstream; /* its number at the node before */
};

struct ncm_path {
    struct ncm_hop hop;
    uint32_t downstream; /* its number at the next node */
};

/* The choice of one pair's path, made at its source. */
struct ncm_selector {
    uint32_t pair;
    struct ncm_cfl cfl;
    bool refused; /* a NAK came for the present choice */
};

struct ncm_path_cfl {
    uint64_t secret; /* keys the marks by which the node knows a path that has passed it */
    struct ncm_set goal;
    struct ncm_stem *stems;
    struct ncm_path *paths;
    struct ncm_selector *selectors;
    unsigned n_stems, n_paths, n_selectors;
    ncm_flowset refused_flows; /* whose NAK has been passed on in this step */
};

extern const struct ncm_step ncm_step_discover;

void ncm_path_cfl_destroy(struct ncm_path_cfl *path);
