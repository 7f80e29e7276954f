/*
 * The methods. Each offers the findings the choices of paths that it finds, and raises its bound. A
 * `scheme` may be narrower than the findings': its plans then count, and its bounds do not.
 * None of them finds spares under `expand`.
 */
#pragma once

#include "findings.h"

/* Runs the methods below, in this process, until the findings are a proof or none can do more. */
void ncm_prove(struct ncm_findings *findings, enum ncm_method method);

/*
 * Algorithm 1, for at most about `effort` visits to an edge. The seed orders the terminals; with
 * 0 they come as in the network. An odd seed orders spares and units another way too.
 */
void ncm_search_paths(struct ncm_findings *findings, enum ncm_scheme scheme, uint64_t seed,
                      uint64_t effort);

/* A quick plan of `routing`, for a network too large for the others. It may find none. */
void ncm_grow_trees(struct ncm_findings *findings);

/* The same with spares. */
void ncm_find_pairs(struct ncm_findings *findings);

/*
 * The programme over layers. Its optimum is a plan unless beta has a cycle, or a terminal decodes
 * part of a flow. False if it would be too large.
 */
bool ncm_solve_layers(struct ncm_findings *findings, enum ncm_scheme scheme);

/* A weaker bound from one layer, in a programme that stays small however many flows there are. */
void ncm_solve_one_layer(struct ncm_findings *findings);

/* The programme over turns, which is exact. False if it would be too large. */
bool ncm_solve_turns(struct ncm_findings *findings);
