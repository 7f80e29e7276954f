/* The root runs one step at a time. This chooses between the search, a commit, and rest. */
#pragma once

#include "control/self.h"
#include "control/standing.h"

struct ncm_conductor;

/* At the root. `site` is open, and outlives the conductor. `running` is read only here. */
struct ncm_conductor *ncm_conductor_create(struct ncm_self *self, struct ncm_site *site,
                                           const struct ncm_share *running);
void ncm_conductor_destroy(struct ncm_conductor *conductor);

/* The order to start now; or NULL, and in `due_us` when to ask again. */
const struct ncm_order *ncm_conductor_next(struct ncm_conductor *conductor, uint64_t *due_us);

/* Adds what only the root knows. */
void ncm_conductor_status(const struct ncm_conductor *conductor, struct ncm_agent_status *status);

/* The step is over, and its report is in the site. */
void ncm_conductor_digest(struct ncm_conductor *conductor);
