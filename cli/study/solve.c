/* `ncmix solve`: the exact optimum of one scheme, or why there is no plan. */
#include <math.h>

#include "cli/common/plan_output.h"
#include "cli/study/diagnosis.h"
#include "cli/study/solving.h"
#include "config/value.h"

static void print_solution(const struct cli_call *call, const struct ncm_solution *solution,
                           const struct cli_diagnosis *diagnosis)
{
    const struct ncm_solve_state *state = &solution->state;

    if (cli_option(call, "json")) {
        json_t *json = cli_plan_json(&solution->plan);

        cli_solving_json(json, state);
        cli_diagnosis_json(json, diagnosis);
        cli_print_json(json);
    } else if (isfinite(state->cost) && cli_option(call, "dot")) {
        cli_plan_dot(stdout, &solution->plan, diagnosis->network);
    } else if (isfinite(state->cost)) {
        cli_plan_text(stdout, &solution->plan);
        if (state->proven)
            puts("Proven optimal.");
        else
            printf("Unproven: the optimum lies between %.10g and %.10g.\n", state->bound,
                   state->cost);
    }
}

/* Says on standard error what keeps the solution from being an optimal plan. */
static enum cli_exit conclude(const struct ncm_solution *solution,
                              const struct cli_diagnosis *diagnosis, const char *path)
{
    const struct ncm_solve_state *state = &solution->state;
    const char *reason = state->reason.text;

    if (isfinite(state->cost) && state->proven)
        return CLI_DONE;
    if (isfinite(state->cost))
        return cli_fail(CLI_DONE, "%s; the plan is unproven, and none costs under %.10g", reason,
                        state->bound);
    if (!state->proven)
        return cli_fail(CLI_FAILED, "%s; no plan was found, and none costs under %.10g", reason,
                        state->bound);
    cli_fail(CLI_UNSERVED, "infeasible under %s: %s",
             diagnosis->conflict.count ? ncm_scheme_name(diagnosis->scheme) : "every scheme",
             reason);
    cli_diagnosis_print(stderr, diagnosis);
    if (state->spares_fail)
        fprintf(stderr, "  To see what protection costs, run: ncmix compare %s\n",
                ncm_shell_path(path).text);
    return CLI_UNSERVED;
}

static enum cli_exit run(const struct cli_call *call)
{
    struct ncm_solve_options options;
    struct ncm_solution solution;
    struct ncm_network network;
    struct ncm_error error;
    enum cli_exit status;

    status = cli_solving_begin(call, &network, &options);
    if (status != CLI_DONE)
        return status;
    if (!cli_keyword(call, "scheme", ncm_scheme_names, NCM_SCHEMES, &options.scheme)) {
        status = CLI_BAD_INPUT;
    } else if (!ncm_solve_supports(&network, options.scheme, &error)) {
        status = cli_fail(CLI_BAD_INPUT, "%s: %s", call->operand, error.text);
    } else if (!cli_solving_run(&solution, &network, options)) {
        status = CLI_FAILED;
    } else {
        uint64_t left_us = options.limit_us - NCM_MIN(solution.state.elapsed_us, options.limit_us);
        struct cli_diagnosis diagnosis;

        cli_diagnose(&diagnosis, &network, options.scheme, &solution.state,
                     options.limit_us ? left_us : CLI_DIAGNOSIS_US);
        print_solution(call, &solution, &diagnosis);
        status = conclude(&solution, &diagnosis, call->operand);
        cli_diagnosis_free(&diagnosis);
        ncm_plan_free(&solution.plan);
    }
    cli_solving_end(&network);
    return status;
}

const struct cli_command cli_solve = {
    .name = "solve",
    .operand = "NETWORK.ini",
    .summary = "Compute the cheapest plan centrally, or prove that there is none",
    .details = "A terminal with \"protect = yes\" gets a spare for each demand, under mixing or\n"
               "routing. The other two schemes refuse it.\n"
               "If there is no plan, it names the links that are too narrow, or else a smallest\n"
               "set of demands that conflict.\n"
               "At the time limit, or on Ctrl-C, it prints the best plan so far, marked unproven,\n"
               "with a bound on the optimum. Exit status: 0 a plan, 3 proven infeasible,\n"
               "1 neither.",
    .options = {{"scheme", 's', "SCHEME",
                 "mixing, expand, two-step or routing (default: the file's)"},
                CLI_SOLVING_OPTIONS,
                {"json", 0, NULL, "print the plan as JSON"},
                {"dot", 0, NULL, "print the plan as a Graphviz picture"}},
    .exclusive = {"json", "dot"},
    .run = run,
};
