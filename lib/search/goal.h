/*
 * A goal is the set of pairs that a search is trying to serve. Best effort takes demands out of it,
 * and `expand` adds flows that a terminal decodes only to cancel them.
 */
#pragma once

#include "search/root_state.h"

/* The most pairs that any plan can serve, since each needs an edge into its terminal. */
unsigned ncm_goal_ceiling(const struct ncm_root *root);

/* Adds the pairs that stand or fall with this one: all units of its flow. */
void ncm_goal_add_demand(const struct ncm_root *root, struct ncm_set *goal, uint32_t pair);

/* Takes one demand out: a suspect if it can, and one that is not being served. */
void ncm_goal_give_up(struct ncm_root *root, struct ncm_set *goal, const struct ncm_set *suspects);

/* Cuts it until no terminal decodes more flows than it has incoming edges. */
void ncm_goal_fit(struct ncm_root *root, struct ncm_set *goal);

/* Makes `part` the pairs of one terminal. */
void ncm_goal_of_terminal(const struct ncm_set *goal, unsigned terminal, struct ncm_set *part);

/* Adds undemanded pairs of one terminal, if it can have them all. */
bool ncm_goal_expand(const struct ncm_root *root, struct ncm_set *goal,
                     const struct ncm_set *extras);
