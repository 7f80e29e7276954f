/* What a link that is up tells of its path, in the status and in the log. */
#pragma once

#include "link/state.h"

void ncm_report_status(const struct ncm_link *link, struct ncm_link_status *status);

/* Logs an MTU or a capacity that is news. */
void ncm_report_log(struct ncm_link *link, uint64_t now_us);
