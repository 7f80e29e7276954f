/* The ways in which a round of `guided` starts: what it lets go, and how it prices new paths. */
#pragma once

#include "search/guided/rounds.h"

/* From the paths that were recalled. */
void ncm_move_first(struct ncm_root *root, struct ncm_round *round);

/* From an accepted plan with this goal, of which it keeps no path. */
void ncm_move_afresh(struct ncm_root *root, struct ncm_round *round, const struct ncm_set *goal);

/* From such a plan, by a change drawn at random. `samples` are the items of a report. */
void ncm_move_next(struct ncm_root *root, struct ncm_round *round, const struct ncm_set *goal,
                   const struct ncm_set *samples);
