/*
 * Refusals, and calls that we refuse, can be forged or replayed. They are hints: they explain a
 * link that is down, for as long as they keep coming, and change nothing else.
 */
#pragma once

#include "link/state.h"

void ncm_fault_set(struct ncm_link *link, enum ncm_link_fault fault, const char *format, ...)
    NCM_PRINTF(3);
/* Sets the fault of a link of which nothing is known. */
void ncm_fault_set_silent(struct ncm_link *link);
/* Logs the fault, unless it has been logged or the link has logged too much. */
void ncm_fault_log(struct ncm_link *link, uint64_t now_us);
/* Notes why we refuse a call. `link` is the one that the call names, or NULL. */
void ncm_fault_refusing(struct ncm_links *links, struct ncm_link *link,
                        const struct ncm_route *route, enum ncm_refusal reason, const uint8_t *call,
                        uint64_t now_us);
/* Notes why the neighbour has refused our call. */
void ncm_fault_refused(struct ncm_link *link, const uint8_t *refusal, uint64_t now_us);
