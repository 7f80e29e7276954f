#include "cli/web/pace.h"

#include "io/clock.h"

#define SHORT_ROUND_US (200 * NCM_MS)
#define CORE_PERCENT 7

/* Long enough for a failure to be noticed and mended, with default settings. */
#define HURRY_US (2 * NCM_SECOND)
#define CALM_FOR_SHORT 3
#define MOST_DEBT (8 * CALM_FOR_SHORT)

static uint64_t cpu_now_us(void)
{
    struct timespec used;

    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return (uint64_t)used.tv_sec * NCM_SECOND + (uint64_t)used.tv_nsec / 1000;
}

void cli_pace_begin(struct cli_pace *pace, const struct cli_survey *survey)
{
    bool first = !pace->begun_us;

    pace->begun_us = clock_now_us();
    if (first)
        pace->start_cpu_us = cpu_now_us();
    else if (survey->answered != pace->answered || survey->sample->agent.epoch != pace->epoch)
        pace->hurry_until_us = pace->begun_us + HURRY_US;
    pace->survey_cpu_us = cpu_now_us() - pace->start_cpu_us;
    pace->answered = survey->answered;
    pace->epoch = survey->sample->agent.epoch;
    pace->hurried =
        pace->begun_us < pace->hurry_until_us && pace->debt + CALM_FOR_SHORT <= MOST_DEBT;
    pace->debt = pace->hurried ? pace->debt + CALM_FOR_SHORT : pace->debt - (pace->debt > 0);
}

uint64_t cli_pace_due(const struct cli_pace *pace)
{
    /* Answers take less than the survey did. A flood of requests must not put the next one off. */
    uint64_t cpu_us = NCM_MIN(cpu_now_us() - pace->start_cpu_us, 2 * pace->survey_cpu_us);
    uint64_t calm_us = cpu_us * 100 / CORE_PERCENT - cpu_us;

    return pace->begun_us + NCM_MAX(pace->hurried ? cpu_us : calm_us, SHORT_ROUND_US);
}

void cli_pace_end(struct cli_pace *pace)
{
    pace->start_cpu_us = cpu_now_us();
}
