/* What the statuses of a fleet, taken together, say about its network. */
#pragma once

#include <stdio.h>

#include "cli/fleet/protection.h"
#include "model/plan.h"

/* Only `complete` and `unserved` take account of daemons that did not answer. */
struct cli_survey {
    unsigned answered;
    bool complete; /* all answered */
    bool one_plan; /* neighbours run the same plan */
    bool current;  /* and are in the same epoch, which chose it */
    bool served;   /* at least one demand is known, and every one is served */
    bool settled;  /* all searches rest */
    bool refused;  /* all have refused the network */
    struct ncm_demand_status *unserved;
    unsigned n_unserved;
    struct cli_protection protection;
    json_t *places; /* in `unserved`, by "TERMINAL FLOW" */
    double cost;    /* of the plans of all the network's pieces */
    /* Of a daemon in the largest piece; zeroed if none answered. It holds until the next survey. */
    const struct ncm_status *sample;
};

/* Asks every daemon for its status. Start with a zeroed survey; it may be taken again. */
void cli_survey_take(struct cli_survey *survey, struct cli_fleet *fleet);
void cli_survey_free(struct cli_survey *survey);

/* Whether every demand is served by a plan that all agree on. */
bool cli_survey_ready(const struct cli_survey *survey);

json_t *cli_survey_unserved_json(const struct cli_survey *survey);

/* Lines for the user on what may stand in the way: dead daemons, refusals, faulty links. */
json_t *cli_survey_hints(const struct cli_fleet *fleet);

/* Prints the unserved demands and the hints, a line each. */
void cli_survey_explain(FILE *out, const struct cli_survey *survey, const struct cli_fleet *fleet);

/* Prints the hints as warnings, for when nothing stands in the way. */
void cli_survey_warn(const struct cli_fleet *fleet);

/* Fills an empty plan with the edges of the daemons that answered. */
void cli_survey_plan(struct ncm_plan *plan, const struct cli_survey *survey,
                     const struct cli_fleet *fleet);
