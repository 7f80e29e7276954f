/* The library writes nowhere itself: it hands finished lines to its caller. */
#pragma once

#include "util/base.h"

enum ncm_log_level {
    NCM_LOG_ERROR,
    NCM_LOG_WARNING,
    NCM_LOG_INFO,
    NCM_LOG_DEBUG,
};

struct ncm_logger {
    void (*write)(void *context, enum ncm_log_level level, const char *line); /* NULL: silent */
    void *context;
};

/* The caller limits the rate of any line that a packet can trigger. */
void ncm_log(const struct ncm_logger *logger, enum ncm_log_level level, const char *format, ...)
    NCM_PRINTF(3);
