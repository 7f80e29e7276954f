/*
 * Pressure carries an overload upstream, lane by lane, to the sources that cause it. While packets
 * queue in an outgoing lane, each incoming lane that feeds it is given a quota: the rate at which
 * the queue is served, less what would bring it to a short length within a few round trips. The
 * neighbour keeps to that, so its own lane queues, and it presses the next. Other lanes never
 * notice.
 *
 * The data plane says which feeders to slow. It exempts some for one slow path of a protected
 * flow, whose lane then sheds its oldest packets instead: see mix/laggard.h.
 */
#pragma once

#include "link/state.h"

/* Notes that a packet has had to wait. */
void ncm_pressure_note(struct ncm_links *links, uint64_t now_us);

/* Sets all quotas anew, at `pressure_us`, and has feedback sent where one has changed much. */
void ncm_pressure_spread(struct ncm_links *links, uint64_t now_us);

/* Fills in the room and the quotas of a feedback packet. Returns where its tail starts. */
size_t ncm_pressure_write(struct ncm_link *link, uint8_t *feedback);

/* Takes the quotas of the newest feedback, which is long enough for them. False if malformed. */
bool ncm_pressure_read(struct ncm_link *link, const uint8_t *feedback, uint64_t now_us);

/* Whether a source here may add to a lane that relayed packets would never leave short. */
bool ncm_pressure_admits_source(const struct ncm_link *link, unsigned lane, uint64_t now_us);
