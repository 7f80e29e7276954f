/*
 * Works out what the present paths put on each edge. x runs downstream along beta, and the flows
 * that everyone downstream accepts run upstream. An edge speaks once all that it depends on has
 * spoken, so one on a beta cycle never does, and the paths over it never arrive.
 */
#pragma once

#include "search/state.h"

extern const struct ncm_step ncm_step_revise, ncm_step_measure;

/* An outgoing edge's h in the present iteration. */
double ncm_edge_memory(struct ncm_search *search, unsigned out);
