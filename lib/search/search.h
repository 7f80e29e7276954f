/* What every node does in the steps of a search. search/root.h gives the orders. */
#pragma once

#include "search/routes.h"

struct ncm_search;

/*
 * `site` is open, and outlives the search. It takes over `running`, in which an edge that is gone
 * is NCM_NO_EDGE.
 */
struct ncm_search *ncm_search_create(struct ncm_site *site, struct ncm_routes running);
void ncm_search_destroy(struct ncm_search *search);

/* The site's order is new. It may be of any kind; the next two do nothing in a commit's. */
void ncm_search_enter(struct ncm_search *search);

/* A note from a neighbour, which may be faulty. */
void ncm_search_note(struct ncm_search *search, unsigned adj, const struct ncm_note *note);

/* Acts on the notes so far. True if the node's part of the step is known to be unfinished. */
bool ncm_search_drain(struct ncm_search *search);

/* The paths last kept, and the present ones of the first candidate. */
const struct ncm_routes *ncm_search_best(const struct ncm_search *search);
const struct ncm_routes *ncm_search_first(struct ncm_search *search);
