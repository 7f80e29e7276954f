/* What the page is told of a network. model.js reads it; it is no interface for others. */
#pragma once

#include "cli/fleet/survey.h"
#include "cli/web/outline.h"

/* The search, and each node in brief with its links, flows and share of the plan. */
json_t *cli_state_json(const struct cli_survey *survey, const struct cli_fleet *fleet,
                       const struct cli_outline *outline);

/* The whole status of one that has answered, without its key. */
json_t *cli_state_status_json(const struct ncm_status *status);
