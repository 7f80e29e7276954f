/* What the statuses of a fleet, taken together, say about its network. */
#pragma once

#include <stdio.h>

#include "fleet.h"
#include "model/plan.h"

/* Only `complete` and `unserved` take account of daemons that did not answer. */
struct cli_survey {
    unsigned answered;
    bool complete;    /* all answered */
    bool one_plan;    /* neighbours run the same plan */
    bool current;     /* and are in the same epoch, which chose it */
    bool served;      /* at least one demand is known, and every one is served */
    bool settled;     /* all searches rest */
    bool refused;     /* all have refused the network */
    json_t *unserved; /* [{"terminal", "flow", "state", "detail"}] */
};

/* Asks every daemon for its status. Start with a zeroed survey; it may be taken again. */
void cli_survey_take(struct cli_survey *survey, struct cli_fleet *fleet);
void cli_survey_free(struct cli_survey *survey);

/* Whether every demand is served by a plan that all agree on. */
bool cli_survey_ready(const struct cli_survey *survey);

/* Lines for the user on what may stand in the way: dead daemons, refusals, faulty links. */
json_t *cli_survey_hints(const struct cli_fleet *fleet);

/* Prints the unserved demands and the hints, a line each. */
void cli_survey_explain(FILE *out, const struct cli_survey *survey, const struct cli_fleet *fleet);

/* Fills an empty plan with the edges of the daemons that answered. */
void cli_survey_plan(struct ncm_plan *plan, const struct cli_fleet *fleet);

/* The status of the first daemon that runs a plan, else of the first that answered, else NULL. */
const json_t *cli_survey_sample(const struct cli_fleet *fleet);
