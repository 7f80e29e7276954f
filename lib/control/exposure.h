/*
 * Names a link or node that an unprotected demand hangs on, for its terminal's status. If there is
 * a cut, the terminal knows only its tag. So it asks up the demand's path, and the owner answers.
 * If there is none, any risk of that path will do, and the terminal names the nearest.
 */
#pragma once

#include "control/standing.h"
#include "search/search.h"

/* A zeroed struct names nothing. It holds for one epoch. */
struct ncm_exposures {
    struct ncm_exposure {
        unsigned flow; /* its first unit */
        char risk[NCM_RISK_NAME_SIZE];
    } * list;
    unsigned count;
};

void ncm_exposures_free(struct ncm_exposures *exposures);

/* As ncm_search_enter() and ncm_search_note(), in a step of kind TELL. */
void ncm_exposures_enter(struct ncm_exposures *exposures, struct ncm_site *site,
                         const struct ncm_search *search);
void ncm_exposures_note(struct ncm_exposures *exposures, struct ncm_site *site,
                        const struct ncm_search *search, const struct ncm_note *note);

/* What this node's demand for a flow hangs on, or "". */
const char *ncm_exposures_find(const struct ncm_exposures *exposures, unsigned flow);
