/* `ncmix wait`: asks the daemons again and again, until all agree that every demand is served. */
#include "cli/common/plan_output.h"
#include "cli/fleet/survey.h"
#include "io/clock.h"
#include "status/json.h"

#define DEFAULT_TIMEOUT_S 30

struct vigil {
    bool wants_rest, wants_protection;
    struct cli_fleet fleet;
    struct cli_survey survey;
    uint64_t waited_us;
};

static bool has_service(const struct vigil *vigil)
{
    return cli_survey_ready(&vigil->survey) &&
           !(vigil->wants_protection && vigil->survey.protection.n_lacking);
}

static bool is_met(const struct vigil *vigil)
{
    return has_service(vigil) && (vigil->survey.settled || !vigil->wants_rest);
}

static const char *obstacle(const struct vigil *vigil)
{
    const struct cli_survey *survey = &vigil->survey;

    if (survey->refused)
        return "the daemons refuse this network";
    if (survey->n_unserved)
        return "not every demand is served";
    if (!survey->complete)
        return "not every daemon answers";
    if (!survey->served)
        return "no demand is known";
    if (!survey->current)
        return "the daemons are not on one plan";
    return has_service(vigil) ? "the search has not come to rest" : "not every demand is protected";
}

static void print_json(const struct vigil *vigil)
{
    const struct cli_survey *survey = &vigil->survey;

    cli_print_json(
        json_pack("{sb sb so sI so so so}", "served", cli_survey_ready(survey), "settled",
                  survey->complete && survey->settled, "cost",
                  survey->sample->agent.plan_number ? ncm_json_number(survey->cost) : json_null(),
                  "waited_ms", (json_int_t)(vigil->waited_us / NCM_MS), "unserved",
                  cli_survey_unserved_json(survey), "unprotected",
                  ncm_demands_json(survey->protection.lacking, survey->protection.n_lacking),
                  "hints", cli_survey_hints(&vigil->fleet)));
}

static void print_success(const struct vigil *vigil)
{
    const struct cli_protection *protection = &vigil->survey.protection;

    printf("Every demand is served at cost %.10g; the search %s.\n", vigil->survey.cost,
           vigil->survey.settled ? "has come to rest" : "goes on");
    if (protection->n_protected || protection->n_lacking)
        printf("Protected demands: %u of %u.\n", protection->n_protected,
               protection->n_protected + protection->n_lacking);
}

/* Whoever waits means to send next, so spares that are on their way are worth waiting for. */
static void watch(struct vigil *vigil, double timeout_s)
{
    uint64_t start_us = clock_now_us();

    for (;; cli_fleet_pause(&vigil->fleet)) {
        cli_survey_take(&vigil->survey, &vigil->fleet);
        vigil->waited_us = clock_now_us() - start_us;
        if ((is_met(vigil) && !vigil->survey.protection.searching) ||
            (vigil->survey.complete && vigil->survey.refused) ||
            (double)vigil->waited_us >= timeout_s * NCM_SECOND)
            return;
    }
}

static enum cli_exit run(const struct cli_call *call)
{
    struct vigil vigil = {.wants_rest = cli_option(call, "settled"),
                          .wants_protection = cli_option(call, "protected")};
    double timeout_s = DEFAULT_TIMEOUT_S;
    enum cli_exit status = CLI_DONE;
    struct ncm_error error;

    if (!cli_decimal(call, "timeout", 0, 1e9, &timeout_s))
        return CLI_BAD_INPUT;
    if (!cli_fleet_open(&vigil.fleet, call->operand, true, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    watch(&vigil, timeout_s);
    if (is_met(&vigil)) {
        cli_protection_explain(stderr, "ncmix: warning: ", &vigil.survey.protection);
        cli_survey_warn(&vigil.fleet);
    } else {
        status = cli_fail(has_service(&vigil) ? CLI_FAILED : CLI_UNSERVED, "after %.1f s, %s",
                          ncm_seconds(vigil.waited_us), obstacle(&vigil));
        cli_protection_explain(stderr, "  ", &vigil.survey.protection);
        cli_survey_explain(stderr, &vigil.survey, &vigil.fleet);
    }
    if (cli_option(call, "json"))
        print_json(&vigil);
    else if (status == CLI_DONE)
        print_success(&vigil);
    cli_survey_free(&vigil.survey);
    cli_fleet_free(&vigil.fleet);
    return status;
}

const struct cli_command cli_wait = {
    .name = "wait",
    .operand = "PATH",
    .summary = "Wait until every demand is served",
    .details =
        "PATH is a node file, a folder of them, or a control socket. The daemons need not\n"
        "have started yet. At the timeout it names each demand that is not served and why,\n"
        "and exits 3; or 1 if all are served and only --settled is not met.\n"
        "\n"
        "It also waits while spare paths are sought. A demand that is then served without the\n"
        "protection that it asks for gets a warning, which names what it hangs on.",
    .options =
        {
            {"settled", 0, NULL, "also wait for the search to come to rest"},
            {"protected", 0, NULL, "count a demand that lacks its protection as not served"},
            {"timeout", 't', "SECONDS", "give up after this long (default 30; 0 checks once)"},
            {"json", 0, NULL, "print the outcome as JSON"},
        },
    .run = run,
};
