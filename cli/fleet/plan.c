/* `ncmix plan`: puts the daemons' shares of the running plan together. */
#include "cli/common/plan_output.h"
#include "cli/fleet/survey.h"
#include "io/clock.h"
#include "status/json.h"

/* Daemons change plans one after another, so a gathering may straddle a switch. */
#define RETRY_TIME_US (10 * NCM_SECOND)

static void print_plan(const struct cli_call *call, const struct cli_survey *survey,
                       const struct cli_fleet *fleet)
{
    const struct ncm_agent_status *sample = &survey->sample->agent;
    const struct cli_protection *protection = &survey->protection;
    struct ncm_plan plan = {0};

    cli_survey_plan(&plan, survey, fleet);
    if (cli_option(call, "json")) {
        json_t *out = cli_plan_json(&plan);

        json_object_set_new(out, "number", json_integer(sample->plan_number));
        json_object_set_new(out, "settled", json_boolean(survey->settled));
        json_object_set_new(out, "unserved", cli_survey_unserved_json(survey));
        json_object_set_new(out, "unprotected",
                            ncm_demands_json(protection->lacking, protection->n_lacking));
        cli_print_json(out);
    } else if (cli_option(call, "dot")) {
        cli_plan_dot(stdout, &plan, NULL);
    } else {
        cli_plan_text(stdout, &plan);
    }
    if (survey->answered < sample->n_nodes)
        cli_fail(CLI_DONE, "warning: these are the edges of only %u of the network's %u nodes",
                 survey->answered, sample->n_nodes);
    cli_protection_explain(stderr, "ncmix: warning: ", protection);
    ncm_plan_free(&plan);
}

static enum cli_exit run(const struct cli_call *call)
{
    uint64_t deadline_us = clock_now_us() + RETRY_TIME_US;
    enum cli_exit status = CLI_DONE;
    struct cli_survey survey = {0};
    struct ncm_error error;
    struct cli_fleet fleet;

    if (!cli_fleet_open(&fleet, call->operand, true, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    for (;; cli_fleet_pause(&fleet)) {
        cli_survey_take(&survey, &fleet);
        if (survey.one_plan || !survey.answered || clock_now_us() >= deadline_us)
            break;
    }
    if (!survey.one_plan) {
        status = cli_fail(CLI_FAILED, survey.answered ? "the daemons are not on one plan"
                                                      : "no daemon answers");
    } else {
        print_plan(call, &survey, &fleet);
        if (survey.n_unserved)
            status = cli_fail(CLI_UNSERVED, "not every demand is served");
    }
    if (status != CLI_DONE || !survey.complete)
        cli_survey_explain(stderr, &survey, &fleet);
    cli_survey_free(&survey);
    cli_fleet_free(&fleet);
    return status;
}

const struct cli_command cli_plan = {
    .name = "plan",
    .operand = "DIR",
    .summary = "Show the running plan, gathered from the daemons",
    .exclusive = {"json", "dot"},
    .details = "Each daemon in the folder tells the edges that leave it. Exits 3 if the plan\n"
               "leaves a demand unserved, and warns of one that lacks its protection.\n"
               "Spare paths have a column of their own, and are dashed in the picture. An edge\n"
               "to t is written t[NAME] if its link has a name, and t#N if it is not lane 0.",
    .options =
        {
            {"json", 0, NULL, "print JSON"},
            {"dot", 0, NULL, "print a Graphviz picture"},
        },
    .run = run,
};
