/* `ncmix status`: what each daemon says of itself, once or every second. */
#include <unistd.h>

#include "cli/common/interrupt.h"
#include "cli/common/plan_output.h"
#include "cli/fleet/survey.h"
#include "io/clock.h"
#include "status/text.h"

#define WATCH_INTERVAL_US NCM_SECOND

static void print_text(const struct cli_survey *survey, const struct cli_fleet *fleet)
{
    struct ncm_plan plan = {0};

    if (fleet->folder)
        printf("%u of %u daemons answer. ", survey->answered, fleet->count);
    puts(survey->served       ? "Every demand is served."
         : survey->n_unserved ? "Not every demand is served."
                              : "No demand is known.");
    cli_protection_explain(stdout, "  ", &survey->protection);
    cli_survey_explain(stdout, survey, fleet);
    ncm_status_print_nodes(stdout, fleet->statuses, fleet->count);
    cli_survey_plan(&plan, survey, fleet);
    if (plan.n_edges) {
        puts(fleet->folder ? "" : "\nThis node's share of the plan:");
        cli_plan_text(stdout, &plan);
    }
    ncm_plan_free(&plan);
    ncm_status_print_traffic(stdout, fleet->statuses, fleet->count);
}

static json_t *member_json(const struct cli_member *member)
{
    if (member->reply)
        return json_incref(member->reply);
    return json_pack("{ss so}", "name", member->name, "error", ncm_json_text(member->error.text));
}

static json_t *fleet_json(const struct cli_fleet *fleet)
{
    json_t *nodes;

    if (!fleet->folder)
        return member_json(&fleet->members[0]);
    nodes = json_array();
    for (unsigned i = 0; i < fleet->count; i++)
        json_array_append_new(nodes, member_json(&fleet->members[i]));
    return json_pack("{so}", "nodes", nodes);
}

static void watch(struct cli_survey *survey, struct cli_fleet *fleet)
{
    cli_catch_interrupts();
    while (!cli_interrupted() && !ferror(stdout)) {
        uint64_t next_us = clock_now_us() + WATCH_INTERVAL_US;

        cli_survey_take(survey, fleet);
        fputs(isatty(STDOUT_FILENO) ? "\033[H\033[2J" : "\n", stdout);
        print_text(survey, fleet);
        fflush(stdout);
        if (!cli_interrupted())
            clock_sleep_until(next_us);
    }
}

static enum cli_exit show(struct cli_survey *survey, struct cli_fleet *fleet, bool json)
{
    fleet->keeps_json = json;
    cli_survey_take(survey, fleet);
    if (json)
        cli_print_json(fleet_json(fleet));
    else if (survey->answered)
        print_text(survey, fleet);
    for (unsigned i = 0; i < fleet->count; i++)
        if (!fleet->members[i].reply && (json || !survey->answered))
            cli_fail(CLI_FAILED, "%s: %s", fleet->members[i].name, fleet->members[i].error.text);
    return survey->complete ? CLI_DONE : CLI_FAILED;
}

static enum cli_exit run(const struct cli_call *call)
{
    enum cli_exit status = CLI_DONE;
    struct cli_survey survey = {0};
    struct ncm_error error;
    struct cli_fleet fleet;

    if (!cli_fleet_open(&fleet, call->operand, true, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    if (cli_option(call, "watch"))
        watch(&survey, &fleet);
    else
        status = show(&survey, &fleet, cli_option(call, "json"));
    cli_survey_free(&survey);
    cli_fleet_free(&fleet);
    return status;
}

const struct cli_command cli_status = {
    .name = "status",
    .operand = "PATH",
    .summary = "Show neighbours, the search, beta and x, rates and drops",
    .exclusive = {"json", "watch"},
    .details = "PATH is a node file, a folder of them, or a control socket. Exits 1 if a daemon\n"
               "does not answer.",
    .options =
        {
            {"json", 0, NULL, "print JSON, with every counter"},
            {"watch", 'w', NULL, "show it again every second, until interrupted"},
        },
    .run = run,
};
