/* Progress on standard error: one line that is redrawn on a screen, or a line at times in a log. */
#pragma once

#include "util/base.h"

struct cli_progress {
    uint64_t next_us; /* when the next line is due */
    bool screen, shown;
};

/* Quick work shows nothing: the first line is due after this long. */
struct cli_progress cli_progress_start(uint64_t screen_delay_us, uint64_t log_delay_us);

bool cli_progress_due(const struct cli_progress *progress);
void cli_progress_show(struct cli_progress *progress, const char *format, ...) NCM_PRINTF(2);

/* Takes the line off a screen. */
void cli_progress_end(const struct cli_progress *progress);
