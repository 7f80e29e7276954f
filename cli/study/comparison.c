#include "cli/study/comparison.h"

#include <math.h>

#include "cli/study/solving.h"

static const struct cli_comparison of_schemes = {
    .cases = {{.name = "routing", .scheme = NCM_ROUTING},
              {.name = "two-step", .scheme = NCM_TWO_STEP},
              {.name = "mixing", .scheme = NCM_MIXING},
              {.name = "expand", .scheme = NCM_EXPAND}},
    .n_cases = 4,
    .widest = 3};

static const struct cli_comparison of_protection = {
    .protects = true,
    .cases = {{.name = "duplication", .scheme = NCM_ROUTING},
              {.name = "mixing", .scheme = NCM_MIXING},
              {.name = "none", .scheme = NCM_MIXING, .unprotected = true}},
    .n_cases = 3,
    .widest = 1};

/* Plans carry over to wider cases, and bounds to narrower ones. */
static void share_results(struct cli_case *cases, unsigned count)
{
    for (unsigned i = 1; i < count; i++) {
        struct ncm_solve_state *wider = &cases[i].state, *narrower = &cases[count - 1 - i].state;

        wider->cost = fmin(wider->cost, cases[i - 1].state.cost);
        narrower->bound = fmax(narrower->bound, cases[count - i].state.bound);
    }
    for (unsigned i = 0; i < count; i++) {
        struct ncm_solve_state *state = &cases[i].state;

        if (!state->proven && !cli_cost_below(state->bound, state->cost)) {
            state->proven = true;
            state->reason.text[0] = '\0';
        }
    }
}

bool cli_comparison_solve(struct cli_comparison *comparison, const struct ncm_network *network,
                          struct ncm_solve_options options)
{
    uint64_t left_us = options.limit_us;
    struct cli_case *widest;

    *comparison = ncm_network_protects(network) ? of_protection : of_schemes;
    for (unsigned i = 0; i < comparison->n_cases; i++) {
        struct cli_case *one = &comparison->cases[i];
        struct ncm_solution solution;

        options.scheme = one->scheme;
        options.unprotected = one->unprotected;
        /* What one case leaves of its time goes to the rest. */
        if (options.limit_us)
            options.limit_us = NCM_MAX(left_us / (comparison->n_cases - i), 1);
        if (!cli_solving_run(&solution, network, options))
            return false;
        one->state = solution.state;
        left_us -= NCM_MIN(left_us, solution.state.elapsed_us);
        ncm_plan_free(&solution.plan);
    }
    share_results(comparison->cases, comparison->n_cases);
    widest = &comparison->cases[comparison->widest];
    cli_diagnose(&comparison->diagnosis, network, widest->scheme, &widest->state,
                 options.limit_us ? left_us : CLI_DIAGNOSIS_US);
    share_results(comparison->cases, comparison->n_cases);
    return true;
}

enum cli_verdict cli_comparison_verdict(const struct cli_comparison *comparison)
{
    const struct ncm_solve_state *routing = &comparison->cases[0].state;
    const struct ncm_solve_state *coding = &comparison->cases[comparison->widest].state;

    if (isinf(coding->bound))
        return CLI_CODING_NO_PLAN;
    if (cli_cost_below(coding->cost, routing->bound))
        return isinf(routing->bound) ? CLI_CODING_NEEDED : CLI_CODING_CHEAPER;
    return cli_cost_below(coding->bound, routing->cost) ? CLI_CODING_UNKNOWN : CLI_CODING_NO_GAIN;
}

enum ncm_scheme cli_comparison_best(const struct cli_comparison *comparison)
{
    const struct cli_case *best = comparison->cases;

    while (cli_cost_below(comparison->cases[comparison->widest].state.cost, best->state.cost))
        best++;
    return best->scheme;
}
