/*
 * Turns the best paths into a code. Each node draws its alphas, the coding vectors run downstream
 * once, and each terminal checks that what reaches it has full rank: a protected one, under
 * each single failure too.
 */
#pragma once

#include "mix/code.h"
#include "search/routes.h"

struct ncm_draft;

/*
 * Starts on the site's order, which names the plan. `site` outlives the draft. A `plain` one
 * presumes that no edge has several inputs and no path is a spare. Every vector is then known, so
 * it sends none.
 */
struct ncm_draft *ncm_draft_create(struct ncm_site *site, const struct ncm_routes *routes,
                                   bool plain);
void ncm_draft_destroy(struct ncm_draft *draft);

void ncm_draft_note(struct ncm_draft *draft, unsigned adj, const struct ncm_note *note);

/* Sends the vectors that it can. Once all have come: reports DECODED, and returns the code. */
const struct ncm_code *ncm_draft_finish(struct ncm_draft *draft);

/* The code, after that. */
const struct ncm_code *ncm_draft_code(const struct ncm_draft *draft);
