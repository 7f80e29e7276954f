/*
 * Calls that reach the port, each judged by the cheapest test first. An answer leaves a live link
 * alone, since the call may be a replay: only a packet on the new session shows it to be fresh.
 */
#pragma once

#include "link/state.h"

void ncm_answerer_take_call(struct ncm_links *links, const struct ncm_route *route,
                            const uint8_t *call, size_t length, uint64_t now_us);
