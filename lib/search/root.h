/*
 * The root's part of a search: the paper's master node. It sees only the sums of reports, never
 * an edge, and from them decides on the next order.
 */
#pragma once

#include "search/progress.h"
#include "search/site.h"

struct ncm_root;

/*
 * `site` is open, and outlives the root. `suspects` are the pairs that this node knows to have no
 * path in the plan that it runs, if it `has_plan`.
 */
struct ncm_root *ncm_root_create(struct ncm_site *site, const struct ncm_search_options *options,
                                 const struct ncm_set *suspects, bool has_plan);
void ncm_root_destroy(struct ncm_root *root);

/* The order to carry out next, or NULL while the search rests. */
const struct ncm_order *ncm_root_order(const struct ncm_root *root);

/* Takes the report of that order. */
void ncm_root_digest(struct ncm_root *root, const struct ncm_report *report);

/* Whether some pair that is wanted has no path. */
bool ncm_root_has_unreachable(const struct ncm_root *root);

/* Whether more searching might serve more demands; and if so, an end to the rest. */
bool ncm_root_has_hope(const struct ncm_root *root);
void ncm_root_resume(struct ncm_root *root);

const struct ncm_best *ncm_root_best(const struct ncm_root *root);

/* A copy, oldest first, for free(). */
struct ncm_improvement *ncm_root_improvements(const struct ncm_root *root, unsigned *count);

/* Makes `order` one of a commit of the best plan, for `goal`. Its `plan` is left to set. */
void ncm_root_commit_order(const struct ncm_root *root, struct ncm_order *order,
                           enum ncm_step_kind kind, const struct ncm_set *goal);
