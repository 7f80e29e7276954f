/*
 * Turns the best paths into a code. Each node draws its alphas, the coding vectors run downstream
 * once, and each terminal checks that what reaches it has full rank.
 */
#pragma once

#include "mix/code.h"
#include "search/routes.h"

struct ncm_draft;

/* Starts on the site's order, of kind PREPARE. `site` outlives the draft. */
struct ncm_draft *ncm_draft_create(struct ncm_site *site, const struct ncm_routes *routes);
void ncm_draft_destroy(struct ncm_draft *draft);

void ncm_draft_note(struct ncm_draft *draft, unsigned adj, const struct ncm_note *note);

/* The code, for the site's order of kind INSTALL; NULL if some vector never came. */
const struct ncm_code *ncm_draft_code(struct ncm_draft *draft);
