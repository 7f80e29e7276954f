#include "solving.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <strings.h>
#include <unistd.h>

#include "cli/common/interrupt.h"
#include "cli/common/plan_output.h"
#include "config/config.h"
#include "daemon/field.h"

/* Quick answers come with no progress at all, and a log gets a line less often than a screen. */
#define FIRST_PROGRESS_US (500 * NCM_MS)
#define LOG_PERIOD_US (5 * NCM_SECOND)

static bool parse_method(const char *text, enum ncm_method *method)
{
    for (*method = 0; *method < NCM_METHODS; (*method)++)
        if (strcasecmp(text, ncm_method_name(*method)) == 0)
            return true;
    cli_fail(CLI_BAD_INPUT, "--method: \"%s\" is not auto, paths or integer", text);
    return false;
}

enum cli_exit cli_solving_begin(const struct cli_call *call, struct ncm_network *network,
                                struct ncm_solve_options *options)
{
    const char *method = cli_option(call, "method");
    struct ncm_error error;
    double seconds = 0;

    *options = (struct ncm_solve_options){0};
    if (!cli_decimal(call, "time-limit", 0.001, 1e9, &seconds) ||
        (method && !parse_method(method, &options->method)))
        return CLI_BAD_INPUT;
    if (!ncm_network_load(network, call->operand, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    options->limit_us = (uint64_t)(seconds * NCM_SECOND);
    options->scheme = network->settings.scheme;
    cli_catch_interrupts();
    return CLI_DONE;
}

struct progress {
    enum ncm_scheme scheme;
    bool screen, shown;
    uint64_t next_us;
};

static bool show_progress(void *context, const struct ncm_solve_state *state)
{
    struct progress *progress = context;
    char best[48] = "no plan yet";

    if (state->elapsed_us < progress->next_us)
        return !cli_interrupted();
    if (isfinite(state->cost))
        snprintf(best, sizeof best, "best %.10g", state->cost);
    fprintf(stderr, "%s%s: %.1f s, method %s, %s, bound %.10g%s", progress->screen ? "\r" : "",
            ncm_scheme_name(progress->scheme), (double)state->elapsed_us / NCM_SECOND,
            ncm_method_name(state->method), best, state->bound, progress->screen ? "\033[K" : "\n");
    progress->shown = true;
    progress->next_us = state->elapsed_us + (progress->screen ? 0 : LOG_PERIOD_US);
    return !cli_interrupted();
}

bool cli_solving_run(struct ncm_solution *solution, const struct ncm_network *network,
                     struct ncm_solve_options options)
{
    struct progress progress = {options.scheme, isatty(STDERR_FILENO), false, FIRST_PROGRESS_US};
    struct ncm_error error;
    bool done;

    options.progress = show_progress;
    options.context = &progress;
    done = ncm_solve(solution, network, &options, &error);
    if (progress.screen && progress.shown)
        fputs("\r\033[K", stderr);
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
    fflush(stdout);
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
    return isfinite(cost) ? field_of_number(cost) : json_null();
}

void cli_solving_json(json_t *object, const struct ncm_solve_state *state)
{
    json_object_set_new(object, "status", json_string(cli_solving_status(state)));
    json_object_set_new(object, "cost", cost_json(state->cost));
    json_object_set_new(object, "bound", cost_json(state->bound));
    json_object_set_new(object, "method", json_string(ncm_method_name(state->method)));
    json_object_set_new(object, "seconds", json_real((double)state->elapsed_us / NCM_SECOND));
    if (state->reason.text[0])
        json_object_set_new(object, "reason", json_string(state->reason.text));
}
