/* Limits how often something happens, such as a line in the log. */
#pragma once

#include "util/base.h"

/* All zero: a full burst is allowed. */
struct ncm_rate_limit {
    uint64_t clear_us;
};

/* Whether one more event fits a rate of one each `gap_us`, in bursts of at most `burst`. */
static inline bool ncm_rate_limit_allows(struct ncm_rate_limit *limit, uint64_t gap_us,
                                         unsigned burst, uint64_t now_us)
{
    if (limit->clear_us > now_us + gap_us * (burst - 1))
        return false;
    limit->clear_us = NCM_MAX(limit->clear_us, now_us) + gap_us;
    return true;
}
