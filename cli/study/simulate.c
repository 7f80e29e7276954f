/* `ncmix simulate`: the daemons' own search, run in one process on a virtual network. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "cli/common/command.h"
#include "cli/common/output.h"
#include "cli/common/plan_output.h"
#include "cli/study/diagnosis.h"
#include "cli/study/progress.h"
#include "config/config.h"
#include "sim/search_run.h"
#include "status/json.h"

struct watcher {
    FILE *trace;
    struct cli_progress line;
};

static void trace_row(FILE *trace, const struct ncm_progress *progress,
                      const struct ncm_effort *effort)
{
    fprintf(trace, "%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",",
            effort->iterations, progress->restarts, effort->hops, effort->messages,
            progress->unsatisfied);
    if (progress->valid)
        fprintf(trace, "%.12g", progress->cost);
    fputc(',', trace);
    if (progress->best->complete)
        fprintf(trace, "%.12g", progress->best->cost);
    fputc('\n', trace);
}

static void watch(void *context, const struct ncm_progress *progress,
                  const struct ncm_effort *effort)
{
    struct watcher *watcher = context;
    char best[64] = "no plan yet";

    if (watcher->trace)
        trace_row(watcher->trace, progress, effort);
    if (!cli_progress_due(&watcher->line))
        return;
    if (progress->best->version)
        snprintf(best, sizeof best, "best cost %g%s", progress->best->cost,
                 progress->best->complete ? "" : ", for some of the demands");
    cli_progress_show(&watcher->line, "iteration %" PRIu64 ", %" PRIu64 " messages: %s",
                      effort->iterations, effort->messages, best);
}

static json_t *effort_json(const struct ncm_effort *effort)
{
    if (!effort->iterations)
        return json_null();
    return json_pack("{sIsIsI}", "iterations", (json_int_t)effort->iterations, "hops",
                     (json_int_t)effort->hops, "messages", (json_int_t)effort->messages);
}

/* What the exact solver makes of a network that the search has not served. */
struct verdict {
    struct ncm_solve_state state;
    struct cli_diagnosis diagnosis;
};

static void consult_solver(struct verdict *verdict, const struct ncm_network *network)
{
    struct ncm_solve_options options = {
        .scheme = network->settings.scheme, .any_plan = true, .limit_us = CLI_DIAGNOSIS_US / 3};
    struct ncm_solution solution;
    struct ncm_error ignored; /* the search's own account of each demand stands without it */

    if (!ncm_solve(&solution, network, &options, &ignored))
        return;
    ncm_plan_free(&solution.plan);
    verdict->state = solution.state;
    cli_diagnose(&verdict->diagnosis, network, options.scheme, &verdict->state,
                 CLI_DIAGNOSIS_US - options.limit_us);
}

static void print_verdict(const struct verdict *verdict, const struct ncm_network *network,
                          const char *path)
{
    const char *scheme = ncm_scheme_name(network->settings.scheme);

    if (isfinite(verdict->state.cost))
        cli_fail(CLI_UNSERVED,
                 "there is a plan for every demand, which this search did not find; to see the "
                 "best, run: ncmix solve --scheme %s %s",
                 scheme, ncm_shell_path(path).text);
    else if (verdict->state.proven)
        cli_fail(CLI_UNSERVED, "infeasible under %s: %s",
                 verdict->diagnosis.conflict.count ? scheme : "every scheme",
                 verdict->state.reason.text);
    else
        cli_fail(CLI_UNSERVED,
                 "whether any plan serves every demand is not known; to find out, run: ncmix solve "
                 "--scheme %s %s",
                 scheme, ncm_shell_path(path).text);
    cli_diagnosis_print(stderr, &verdict->diagnosis);
}

static void print_json(const struct ncm_search_result *result, const struct ncm_network *network,
                       uint64_t seed, const struct verdict *verdict)
{
    json_t *json = cli_plan_json(&result->plan), *unserved = json_array();

    for (unsigned i = 0; i < result->n_unserved; i++)
        json_array_append_new(unserved,
                              json_pack("{ssssss}", "terminal", result->unserved[i].terminal,
                                        "flow", result->unserved[i].flow, "state",
                                        ncm_demand_state_name(result->unserved[i].state)));
    json_object_update_new(
        json, json_pack("{sssIsbsosososIso}", "algorithm",
                        ncm_algorithm_name(network->settings.algorithm), "seed", (json_int_t)seed,
                        "complete", result->complete, "first", effort_json(&result->first), "best",
                        effort_json(&result->best), "total", effort_json(&result->total),
                        "restarts", (json_int_t)result->restarts, "unserved", unserved));
    json_object_set_new(json, "unprotected",
                        ncm_demands_json(result->unprotected, result->n_unprotected));
    cli_diagnosis_json(json, &verdict->diagnosis);
    cli_print_json(json);
}

static void print_effort(const char *label, const struct ncm_effort *effort)
{
    if (effort->iterations)
        printf("%-12s %12" PRIu64 " %12" PRIu64 " %12" PRIu64 "\n", label, effort->iterations,
               effort->hops, effort->messages);
}

static enum cli_exit print_result(const struct cli_call *call,
                                  const struct ncm_search_result *result,
                                  const struct ncm_network *network, uint64_t seed)
{
    struct verdict verdict = {.state.cost = INFINITY};

    if (result->refusal[0])
        return cli_fail(CLI_FAILED, "%s: %s", call->operand, result->refusal);
    if (!result->complete)
        consult_solver(&verdict, network);
    if (cli_option(call, "json")) {
        print_json(result, network, seed, &verdict);
    } else if (cli_option(call, "dot")) {
        cli_plan_dot(stdout, &result->plan, network);
    } else {
        cli_plan_text(stdout, &result->plan);
        printf("\n%-12s %12s %12s %12s\n", ncm_algorithm_name(network->settings.algorithm),
               "ITERATIONS", "HOPS", "MESSAGES");
        print_effort("first plan", &result->first);
        print_effort("best plan", &result->best);
        print_effort("in all", &result->total);
    }
    fflush(stdout);
    for (unsigned i = 0; i < result->n_unserved; i++)
        cli_fail(CLI_UNSERVED, "%s does not get flow %s: %s", result->unserved[i].terminal,
                 result->unserved[i].flow, ncm_demand_cause(&result->unserved[i]).text);
    for (unsigned i = 0; i < result->n_unprotected; i++)
        cli_fail(CLI_UNSERVED, "%s", ncm_demand_exposure(&result->unprotected[i]).text);
    if (result->complete)
        return CLI_DONE;
    print_verdict(&verdict, network, call->operand);
    cli_warn_of_wrong_ways(network, verdict.state.reason.text);
    cli_diagnosis_free(&verdict.diagnosis);
    return CLI_UNSERVED;
}

static bool read_options(const struct cli_call *call, struct ncm_network *network,
                         struct ncm_search_run *search)
{
    struct ncm_settings *settings = &network->settings;

    search->first_only = cli_option(call, "first");
    settings->prune &= !cli_option(call, "no-prune");
    return cli_settings(call, network) && cli_decimal(call, "a", 1e-9, 1, &settings->a) &&
           cli_decimal(call, "b", 1e-9, 1, &settings->b) &&
           cli_integer(call, "seed", 0, INT64_MAX, &search->seed) &&
           cli_integer(call, "iterations", 1, UINT32_MAX, &search->iterations);
}

static enum cli_exit simulate(const struct cli_call *call, struct ncm_network *network)
{
    const char *path = cli_option(call, "trace");
    struct watcher watcher = {.line = cli_progress_start(200 * NCM_MS, 5 * NCM_SECOND)};
    struct ncm_search_run search = {.seed = 1, .observe = watch, .context = &watcher};
    struct ncm_search_result result;
    enum cli_exit status;

    if (!read_options(call, network, &search))
        return CLI_BAD_INPUT;
    if (path) {
        watcher.trace = fopen(path, "w");
        if (!watcher.trace)
            return cli_cannot_write(path);
        fputs("iteration,restarts,hops,messages,unsatisfied,cost,best_cost\n", watcher.trace);
    }
    ncm_search_simulate(network, &search, &result);
    cli_progress_end(&watcher.line);
    status = print_result(call, &result, network, search.seed);
    ncm_search_result_free(&result);
    if (watcher.trace && (ferror(watcher.trace) | fclose(watcher.trace)))
        return cli_cannot_write(path);
    return status;
}

static enum cli_exit run(const struct cli_call *call)
{
    struct ncm_network network;
    struct ncm_error error;
    enum cli_exit status;

    if (!cli_output_usable())
        return CLI_FAILED;
    if (!ncm_network_load(&network, call->operand, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    status = simulate(call, &network);
    ncm_network_free(&network);
    return status;
}

const struct cli_command cli_simulate = {
    .name = "simulate",
    .operand = "NETWORK.ini",
    .summary = "Run the daemons' search on a virtual network, and print the best plan",
    .details = "An iteration of guided is a sweep. Hops are messages one after another: times the\n"
               "delay of a link, they are how long the search would take. Exits 3 if a demand\n"
               "is not served, or lacks the protection that it asks for.",
    .options = {{"algorithm", 0, "A", "guided, edge or path"},
                {"scheme", 0, "S", "mixing, expand, two-step or routing"},
                {"seed", 0, "N", "the same seed gives the same run (1)"},
                {"iterations", 0, "N", "run exactly this many (until the search rests)"},
                {"first", 0, NULL, "stop at the first plan"},
                {"a", 0, "X", "CFL's parameter a, for edge and path"},
                {"b", 0, "X", "fix CFL's parameter b: edge then runs as in the paper"},
                {"no-prune", 0, NULL, "give edge the paper's unpruned domains"},
                {"trace", 0, "FILE.csv", "write a row for each iteration"},
                {"json", 0, NULL, "print the plan and the effort as JSON"},
                {"dot", 0, NULL, "print the plan for Graphviz"}},
    .exclusive = {"json", "dot"},
    .run = run,
};
