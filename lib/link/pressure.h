/*
 * Pressure runs upstream, against the payload that meets it. Only sources yield to it: relays go
 * on sending, so every backlog drains. It fades by the hop, so it cannot keep itself up in a cycle.
 */
#pragma once

#include "link/state.h"

/* How many links upstream of this one should pause; 0 unless it or one downstream is behind. */
unsigned ncm_pressure(const struct ncm_link *link);
/* Notes that payload is about to leave on this link. */
void ncm_pressure_note(const struct ncm_link *link);
/* Has a feedback packet sent on each link whose neighbour should now hear of another pressure. */
void ncm_pressure_spread(struct ncm_links *links);
void ncm_pressure_write(const struct ncm_link *link, uint8_t *feedback);
