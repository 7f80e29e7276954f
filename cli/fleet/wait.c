/* `ncmix wait`: asks the daemons again and again, until all agree that every demand is served. */
#include "cli/common/plan_output.h"
#include "cli/fleet/survey.h"
#include "io/clock.h"

#define DEFAULT_TIMEOUT_S 30

static const char *obstacle(const struct cli_survey *survey)
{
    if (survey->refused)
        return "the daemons refuse this network";
    if (survey->n_unserved)
        return "not every demand is served";
    if (!survey->complete)
        return "not every daemon answers";
    if (!survey->served)
        return "no demand is known";
    return survey->current ? "the search has not come to rest" : "the daemons are not on one plan";
}

static void print_json(const struct cli_survey *survey, const struct cli_fleet *fleet,
                       uint64_t waited_us)
{
    cli_print_json(
        json_pack("{sb sb so sI so so}", "served", cli_survey_ready(survey), "settled",
                  survey->complete && survey->settled, "cost",
                  survey->sample->agent.plan_number ? ncm_json_number(survey->cost) : json_null(),
                  "waited_ms", (json_int_t)(waited_us / NCM_MS), "unserved",
                  cli_survey_unserved_json(survey), "hints", cli_survey_hints(fleet)));
}

static enum cli_exit run(const struct cli_call *call)
{
    bool want_settled = cli_option(call, "settled"), done;
    uint64_t start_us = clock_now_us(), waited_us;
    double timeout_s = DEFAULT_TIMEOUT_S;
    enum cli_exit status = CLI_DONE;
    struct cli_survey survey = {0};
    struct ncm_error error;
    struct cli_fleet fleet;

    if (!cli_decimal(call, "timeout", 0, 1e9, &timeout_s))
        return CLI_BAD_INPUT;
    if (!cli_fleet_open(&fleet, call->operand, true, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    for (;; cli_fleet_pause(&fleet)) {
        cli_survey_take(&survey, &fleet);
        waited_us = clock_now_us() - start_us;
        done = cli_survey_ready(&survey) && (survey.settled || !want_settled);
        if (done || (survey.complete && survey.refused) ||
            (double)waited_us >= timeout_s * NCM_SECOND)
            break;
    }
    if (!done) {
        status = cli_fail(cli_survey_ready(&survey) ? CLI_FAILED : CLI_UNSERVED, "after %.1f s, %s",
                          ncm_seconds(waited_us), obstacle(&survey));
        cli_survey_explain(stderr, &survey, &fleet);
    } else {
        cli_survey_warn(&fleet);
    }
    if (cli_option(call, "json"))
        print_json(&survey, &fleet, waited_us);
    else if (done)
        printf("Every demand is served at cost %.10g; the search %s.\n", survey.cost,
               survey.settled ? "has come to rest" : "goes on");
    cli_survey_free(&survey);
    cli_fleet_free(&fleet);
    return status;
}

const struct cli_command cli_wait = {
    .name = "wait",
    .operand = "PATH",
    .summary = "Wait until every demand is served",
    .details = "PATH is a node file, a folder of them, or a control socket. The daemons need not\n"
               "have started yet. At the timeout it names each demand that is not served and why,\n"
               "and exits 3; or 1 if all are served and only --settled is not met.",
    .options =
        {
            {"settled", 0, NULL, "also wait for the search to come to rest"},
            {"timeout", 't', "SECONDS", "give up after this long (default 30; 0 checks once)"},
            {"json", 0, NULL, "print the outcome as JSON"},
        },
    .run = run,
};
