/*
 * The root's part of a search: the paper's master node. It sees only the sums of reports, never
 * an edge, and from them decides on the next order.
 */
#pragma once

#include "search/progress.h"
#include "search/site.h"

struct ncm_root;

/* `site` is open, and outlives the root. */
struct ncm_root *ncm_root_create(struct ncm_site *site, const struct ncm_search_options *options);
void ncm_root_destroy(struct ncm_root *root);

/* The order to carry out next, or NULL while the search rests. */
const struct ncm_order *ncm_root_order(const struct ncm_root *root);

/* Takes the report of that order. */
void ncm_root_digest(struct ncm_root *root, const struct ncm_report *report);

/* Whether more searching might serve more demands; and if so, an end to the rest. */
bool ncm_root_has_hope(const struct ncm_root *root);
void ncm_root_resume(struct ncm_root *root);

/* The plan whose paths the nodes hold as their best. */
const struct ncm_best *ncm_root_best(const struct ncm_root *root);

/* Fills in an order of kind TELL, but for its plan. */
void ncm_root_tell(const struct ncm_root *root, struct ncm_order *order);
