/* A node's share of a plan, in a form that outlasts the epoch that chose it. */
#pragma once

#include "mix/code.h"
#include "model/plan.h"
#include "search/routes.h"

/* Where one pair's path comes in. */
struct ncm_inlet {
    unsigned pair, link, lane;
};

/* A zeroed struct is no plan. */
struct ncm_share {
    uint32_t number;
    uint64_t epoch;
    bool current; /* that epoch has not ended */
    double cost;
    struct ncm_catalog catalog;
    struct ncm_pairs goal;
    struct ncm_plan plan; /* the edges that leave the node */
    struct ncm_inlet *inlets;
    unsigned n_inlets;
};

/* From the site's order, of kind INSTALL. `share` is no plan, and its epoch is left to set. */
void ncm_share_fill(struct ncm_share *share, const struct ncm_site *site,
                    const struct ncm_routes *routes, const struct ncm_code *code);
void ncm_share_free(struct ncm_share *share);

/* The paths that still come in by an edge that exists, renumbered for a later epoch. */
struct ncm_routes ncm_share_recall(const struct ncm_share *share, const struct ncm_site *site);

/* Whether the plan brings this very stream to the terminal. */
bool ncm_share_serves(const struct ncm_share *share, const char *terminal,
                      const struct ncm_offer *offer);
