#include "cli/study/solving.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>

#include "cli/common/interrupt.h"
#include "cli/common/output.h"
#include "cli/study/progress.h"
#include "config/config.h"
#include "status/json_value.h"

#define FIRST_PROGRESS_US (500 * NCM_MS)

enum cli_exit cli_solving_begin(const struct cli_call *call, struct ncm_network *network,
                                struct ncm_solve_options *options)
{
    struct ncm_error error;

    *options = (struct ncm_solve_options){0};
    if (!cli_seconds(call, "time-limit", &options->limit_us) ||
        !cli_keyword(call, "method", ncm_method_names, NCM_METHODS, &options->method))
        return CLI_BAD_INPUT;
    if (!cli_output_usable())
        return CLI_FAILED;
    if (!ncm_network_load(network, call->operand, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    options->scheme = network->settings.scheme;
    cli_catch_interrupts();
    return CLI_DONE;
}

struct watcher {
    enum ncm_scheme scheme;
    bool unprotected;
    struct cli_progress line;
};

static bool show_progress(void *context, const struct ncm_solve_state *state)
{
    struct watcher *watcher = context;
    char best[48] = "no plan yet";

    if (isfinite(state->cost))
        snprintf(best, sizeof best, "best %.10g", state->cost);
    if (cli_progress_due(&watcher->line))
        cli_progress_show(
            &watcher->line, "%s%s: %.1f s, method %s, %s, bound %.10g",
            ncm_scheme_name(watcher->scheme), watcher->unprotected ? ", unprotected" : "",
            ncm_seconds(state->elapsed_us), ncm_method_names[state->method], best, state->bound);
    return !cli_interrupted();
}

bool cli_solving_run(struct ncm_solution *solution, const struct ncm_network *network,
                     struct ncm_solve_options options)
{
    struct watcher watcher = {options.scheme, options.unprotected,
                              cli_progress_start(FIRST_PROGRESS_US, FIRST_PROGRESS_US)};
    struct ncm_error error;
    bool done;

    options.progress = show_progress;
    options.context = &watcher;
    done = ncm_solve(solution, network, &options, &error);
    cli_progress_end(&watcher.line);
    if (!done)
        cli_fail(CLI_FAILED, "%s", error.text);
    return done;
}

void cli_solving_end(struct ncm_network *network)
{
    ncm_network_free(network);
    if (!cli_interrupted())
        return;
    /* A shell ends its loop or script only if the command died of the signal. */
    cli_output_finish();
    signal(SIGINT, SIG_DFL);
    raise(SIGINT);
}

const char *cli_solving_status(const struct ncm_solve_state *state)
{
    if (isfinite(state->cost))
        return state->proven ? "optimal" : "unproven";
    return state->proven ? "infeasible" : "unknown";
}

static json_t *cost_json(double cost)
{
    return isfinite(cost) ? ncm_json_number(cost) : json_null();
}

void cli_solving_json(json_t *object, const struct ncm_solve_state *state)
{
    json_object_set_new(object, "status", json_string(cli_solving_status(state)));
    json_object_set_new(object, "cost", cost_json(state->cost));
    json_object_set_new(object, "bound", cost_json(state->bound));
    json_object_set_new(object, "method", json_string(ncm_method_names[state->method]));
    json_object_set_new(object, "seconds", json_real(ncm_seconds(state->elapsed_us)));
    if (state->reason.text[0])
        json_object_set_new(object, "reason", json_string(state->reason.text));
}
