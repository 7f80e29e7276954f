/*
 * The rules between the paths of a protected terminal, as one candidate has them at one node. A
 * risk is a link or a node. A demand's working and spare path are twins.
 *
 * - Twins share no risk but their ends.
 * - Two spares share a lane only if their working paths share no risk but the terminal.
 *
 * No node sees both halves of the second rule. Two working paths meet where they share a risk, and
 * two spares where they share a lane. So each path takes the flows that it meets up to its source,
 * and its twin brings them down as rivals, which it must not meet. Both are sketches, which can
 * only forbid too much.
 */
#pragma once

#include "search/routes.h"

/* A zeroed struct has no paths. */
struct ncm_twins {
    struct ncm_twin *paths; /* by terminal, the working ones first */
    unsigned n_paths, room;
    bool changed; /* since the last drain */
};

void ncm_twins_free(struct ncm_twins *twins);

/* Adds the hop of a pair whose goal has a spare. */
void ncm_twins_lay(struct ncm_twins *twins, const struct ncm_site *site, struct ncm_hop hop);

/* Makes the next drain blame anew. */
void ncm_twins_report(struct ncm_twins *twins);

/* Takes a note of kind MEETS or RIVALS. */
void ncm_twins_note(struct ncm_twins *twins, const struct ncm_note *note);

/* Tells the neighbours what is new, and reports the BLAMED. Their links go into `memory`. */
void ncm_twins_drain(struct ncm_twins *twins, struct ncm_site *site, unsigned candidate,
                     float *memory);

/* Whether a new path of the pair that left by this adjacency would share a risk that it may not. */
bool ncm_twins_bar_link(const struct ncm_twins *twins, const struct ncm_site *site, uint32_t pair,
                        unsigned adj);

/* Whether a spare that passes here may share no lane with that of another flow. */
bool ncm_twins_is_rival(const struct ncm_twins *twins, uint32_t spare, unsigned flow);
