/* A node's share of a plan, in a form that outlasts the epoch that chose it. */
#pragma once

#include "mix/code.h"
#include "model/lane.h"
#include "model/plan.h"
#include "search/routes.h"

/* Where one pair's path comes and goes. The link is NCM_MAX_LINKS at the path's ends. */
struct ncm_crossing {
    uint32_t pair;
    struct ncm_lane_id in, out;
};

/* A zeroed struct is no plan. */
struct ncm_share {
    uint32_t number;
    uint64_t epoch;
    bool current; /* that epoch has not ended */
    double cost;
    struct ncm_catalog *catalog;
    struct ncm_set goal;
    struct ncm_plan plan; /* the edges that leave the node */
    struct ncm_crossing *crossings;
    unsigned n_crossings;
};

/* From the site's order, of kind ACTIVATE. `share` is no plan, and its epoch is left to set. */
void ncm_share_fill(struct ncm_share *share, const struct ncm_site *site,
                    const struct ncm_routes *routes, const struct ncm_code *code);
void ncm_share_free(struct ncm_share *share);

/* Its paths, renumbered for a later epoch. An edge that is gone is NCM_NO_EDGE. */
struct ncm_routes ncm_share_recall(const struct ncm_share *share, const struct ncm_site *site);

/* The pairs that a later epoch wants, and that the plan lacks or has lost at this node. Free it. */
struct ncm_set ncm_share_lacks(const struct ncm_share *share, const struct ncm_site *site);

bool ncm_share_sends_on(const struct ncm_share *share, unsigned link);

/* Whether the plan has a spare for each unit of a flow that it serves, by its own catalogue. */
bool ncm_share_protects(const struct ncm_share *share, unsigned terminal,
                        const struct ncm_offer *offer);

/* Whether the plan brings this very stream to the terminal. */
bool ncm_share_serves(const struct ncm_share *share, const char *terminal,
                      const struct ncm_offer *offer);
