/*
 * A goal is the set of pairs that a search is trying to serve. Best effort takes demands out of it,
 * and `expand` adds flows that a terminal decodes only to cancel them.
 */
#pragma once

#include "search/root_state.h"

/* Sets the root's `ceiling` and `top_worth`, from the edges into each terminal. */
void ncm_goal_find_ceiling(struct ncm_root *root);

/* Takes out the spares whose working pair is not in the goal. */
void ncm_goal_drop_lone_spares(struct ncm_set *goal);

/* Adds the pairs that stand or fall with this one: those of all units of its flow. */
void ncm_goal_add_demand(const struct ncm_root *root, struct ncm_set *goal, uint32_t pair);

/*
 * Takes one demand out: a suspect if it can, and one that is not being served. A protected one
 * loses only its spares, and the result is then false.
 */
bool ncm_goal_give_up(struct ncm_root *root, struct ncm_set *goal, const struct ncm_set *suspects);

/* Cuts it until no terminal needs more incoming edges than it has. */
void ncm_goal_fit(struct ncm_root *root, struct ncm_set *goal);

/* Makes `part` the pairs of one terminal. */
void ncm_goal_of_terminal(const struct ncm_set *goal, unsigned terminal, struct ncm_set *part);

/* Adds undemanded pairs of one terminal, if it can have them all. */
bool ncm_goal_expand(const struct ncm_root *root, struct ncm_set *goal,
                     const struct ncm_set *extras);
