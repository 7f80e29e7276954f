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
/* Notes that a host at `remote` is refused on `link`, since `incumbent` is up with another. */
void ncm_fault_rival(struct ncm_link *link, struct ncm_link *incumbent,
                     const struct ncm_endpoint *remote, uint64_t now_us);
/* Notes whether the neighbour says the same of a host with our name. */
void ncm_fault_rivalled(struct ncm_link *link, bool rivalled, uint64_t now_us);
/* Fills in what is wrong with a link that is up. */
void ncm_fault_warn(const struct ncm_link *link, struct ncm_link_status *status, uint64_t now_us);
