/*
 * When to survey the daemons again. A round is one survey, and the requests answered from it. It
 * lasts until its work has been a small share of one core, so a larger network is asked less often.
 * Just after a change, when the user is waiting for the new plan, a few rounds are short. Calm
 * rounds earn those, which keeps the share over time below a tenth.
 */
#pragma once

#include "cli/fleet/survey.h"

/* Start with it zeroed. */
struct cli_pace {
    uint64_t begun_us;
    uint64_t start_cpu_us, survey_cpu_us; /* the process's time before the survey, and in it */
    uint64_t hurry_until_us;
    unsigned debt;     /* calm rounds that are owed for short ones */
    unsigned answered; /* these two show a change */
    uint64_t epoch;
    bool hurried;
};

/* Call the first after a survey, and the last before the next. */
void cli_pace_begin(struct cli_pace *pace, const struct cli_survey *survey);
uint64_t cli_pace_due(const struct cli_pace *pace);
void cli_pace_end(struct cli_pace *pace);
