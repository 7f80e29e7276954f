#include "cli/study/progress.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "io/clock.h"

#define SCREEN_PERIOD_US (200 * NCM_MS)
#define LOG_PERIOD_US (5 * NCM_SECOND)

struct cli_progress cli_progress_start(uint64_t screen_delay_us, uint64_t log_delay_us)
{
    bool screen = isatty(STDERR_FILENO);

    return (struct cli_progress){clock_now_us() + (screen ? screen_delay_us : log_delay_us), screen,
                                 false};
}

bool cli_progress_due(const struct cli_progress *progress)
{
    return clock_now_us() >= progress->next_us;
}

void cli_progress_show(struct cli_progress *progress, const char *format, ...)
{
    va_list arguments;

    cli_progress_end(progress);
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputs(progress->screen ? "" : "\n", stderr);
    progress->shown = true;
    progress->next_us = clock_now_us() + (progress->screen ? SCREEN_PERIOD_US : LOG_PERIOD_US);
}

void cli_progress_end(const struct cli_progress *progress)
{
    if (progress->screen && progress->shown)
        fputs("\r\033[K", stderr);
}
