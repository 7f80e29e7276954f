/*
 * Tells a neighbour that has restarted from a second host that claims its name. Both call with the
 * right keys, as a process that we do not know. But only after a restart is the old one silent.
 *
 * So the newcomer's session waits while the incumbent, a link that is up with the old process, is
 * probed. If that is heard from, the newcomer has lost, and is refused for as long as there is an
 * incumbent. There is no contest if the newcomer has the incumbent's own endpoint.
 */
#pragma once

#include "link/state.h"

/* How long a newcomer on this link would wait at most; 0 if it has no incumbent to wait for. */
uint64_t ncm_contest_length_us(const struct ncm_link *link, const struct ncm_claim *claim);

/* Whether a caller has lost a contest, and is still to be refused. If so, the status says so. */
bool ncm_contest_was_lost(struct ncm_link *link, const struct ncm_claim *claim, uint64_t now_us);

/* Takes over a session that is known to be fresh, and returns true, unless it need not wait. */
bool ncm_contest_begin(struct ncm_link *link, struct ncm_session *session, uint64_t now_us);

/* Returns the session that waited, if it has won. Call it again at the contest's `due_us`. */
struct ncm_session *ncm_contest_run(struct ncm_link *link, uint64_t now_us);
