/*
 * Finds the protected demands that no plan can protect, because one link or node lies on every
 * path from the source: a cut. Each link and node has a random tag. For each protected flow, a node
 * passes on the tags that all the lists it has heard have in common, and adds its own.
 *
 * A terminal whose list becomes empty reports its spare as REACHED.
 */
#pragma once

#include "search/state.h"

extern const struct ncm_step ncm_step_cuts;

void ncm_cuts_destroy(struct ncm_cuts *cuts);

/* The tag of the nearest cut between a flow's source and this node; 0 if there is none. */
uint32_t ncm_cuts_nearest(const struct ncm_search *search, unsigned flow);

/* The tag of one of this node's links, toward the neighbour; with NCM_NO_ADJ, of the node. */
uint32_t ncm_cuts_tag(const struct ncm_search *search, unsigned adj);
