/* `ncmix compare`: whether coding gains anything, and what protection costs. */
#include <math.h>

#include "cli/common/plan_output.h"
#include "cli/study/comparison.h"
#include "cli/study/solving.h"
#include "status/json_value.h"

static const char *const verdict_names[] = {"needed", "cheaper", "no-gain", "infeasible",
                                            "unknown"};

/* Prints all of a row but its first cell. The percentage is NAN if there is none. */
static void print_result(const struct ncm_solve_state *state, double percent)
{
    char cost[32] = "-", change[32] = "-";

    if (isfinite(state->cost))
        snprintf(cost, sizeof cost, "%.10g", state->cost);
    if (isfinite(percent))
        snprintf(change, sizeof change, "%.1f%%", percent);
    printf("  %10s  %6s  %s", cost, change, cli_solving_status(state));
    if (!state->proven)
        printf(", at least %.10g (%s)", state->bound, state->reason.text);
    putchar('\n');
}

static void print_schemes(const struct cli_comparison *comparison)
{
    double routing = comparison->cases[0].state.cost;

    printf("%-8s  %10s  %6s  %s\n", "SCHEME", "COST", "SAVING", "STATUS");
    for (unsigned i = 0; i < comparison->n_cases; i++) {
        const struct ncm_solve_state *state = &comparison->cases[i].state;
        double saving = cli_cost_below(state->cost, routing) ? 1 - state->cost / routing : 0;

        printf("%-8s", comparison->cases[i].name);
        print_result(state, i > 0 && isfinite(routing) ? 100 * saving : NAN);
    }
}

static const struct ncm_solve_state *unprotected(const struct cli_comparison *comparison)
{
    return &comparison->cases[comparison->n_cases - 1].state;
}

/* What a case costs over no protection; infinite if it has no plan. */
static double extra_cost(const struct cli_comparison *comparison, const struct cli_case *one)
{
    double cost = one->state.cost, least = unprotected(comparison)->cost;

    return isinf(cost) ? INFINITY : cli_cost_below(least, cost) ? cost - least : 0;
}

static void print_protection(const struct cli_comparison *comparison)
{
    printf("%-11s  %-7s  %10s  %6s  %s\n", "PROTECTION", "SCHEME", "COST", "EXTRA", "STATUS");
    for (unsigned i = comparison->n_cases; i-- > 0;) {
        const struct cli_case *one = &comparison->cases[i];
        double extra = extra_cost(comparison, one) / unprotected(comparison)->cost;

        printf("%-11s  %-7s", one->name, ncm_scheme_name(one->scheme));
        print_result(&one->state, one->unprotected ? NAN : 100 * extra);
    }
}

static void print_verdict(const struct cli_comparison *comparison)
{
    const char *best = ncm_scheme_name(cli_comparison_best(comparison));
    const char *reason = comparison->cases[comparison->widest].state.reason.text;
    const char *plain = comparison->cases[0].name;
    const char *serve =
        comparison->protects && isfinite(unprotected(comparison)->cost) ? "protect" : "serve";

    switch (cli_comparison_verdict(comparison)) {
    case CLI_CODING_NEEDED:
        printf("Coding helps: %s cannot %s every demand, and scheme = %s can.\n", plain, serve,
               best);
        break;
    case CLI_CODING_CHEAPER:
        printf("Coding helps: scheme = %s is cheaper than any %s.\n", best, plain);
        break;
    case CLI_CODING_NO_GAIN:
        printf("Coding does not help on this network: %s is as cheap as %s.\n", plain,
               comparison->protects ? "mixing" : "any scheme");
        break;
    case CLI_CODING_NO_PLAN:
        printf("%s %ss every demand%s%s.\n",
               comparison->protects ? "Neither mixing nor routing" : "No scheme", serve,
               reason[0] ? ": " : "", reason);
        break;
    case CLI_CODING_UNKNOWN:
        puts("Whether coding helps is not settled.");
        break;
    }
}

static json_t *result_json(const struct ncm_solve_state *state)
{
    json_t *result = json_object();

    cli_solving_json(result, state);
    return result;
}

/* Has every scheme. One that refuses the network says so. */
static json_t *schemes_json(const struct cli_comparison *comparison,
                            const struct ncm_network *network)
{
    json_t *schemes = json_object();

    for (unsigned i = 0; i <= comparison->widest; i++)
        json_object_set_new(schemes, ncm_scheme_name(comparison->cases[i].scheme),
                            result_json(&comparison->cases[i].state));
    for (enum ncm_scheme scheme = 0; scheme < NCM_SCHEMES; scheme++) {
        struct ncm_solve_state refused = {.cost = INFINITY};
        json_t *result;

        if (ncm_solve_supports(network, scheme, &refused.reason))
            continue;
        result = result_json(&refused);
        json_object_set_new(result, "status", json_string("unsupported"));
        json_object_set_new(schemes, ncm_scheme_name(scheme), result);
    }
    return schemes;
}

static json_t *protection_json(const struct cli_comparison *comparison)
{
    json_t *protection = json_object();

    for (unsigned i = comparison->n_cases; i-- > 0;) {
        const struct cli_case *one = &comparison->cases[i];
        json_t *result = result_json(&one->state);
        double extra = extra_cost(comparison, one);

        json_object_set_new(result, "extra",
                            isfinite(extra) ? ncm_json_number(extra) : json_null());
        json_object_set_new(protection, one->name, result);
    }
    return protection;
}

static void print_json(const struct cli_comparison *comparison, const struct ncm_network *network)
{
    bool served = isfinite(comparison->cases[comparison->widest].state.cost);
    json_t *json = json_pack("{s:s, s:s?, s:o, s:o*}", "coding",
                             verdict_names[cli_comparison_verdict(comparison)], "best",
                             served ? ncm_scheme_name(cli_comparison_best(comparison)) : NULL,
                             "schemes", schemes_json(comparison, network), "protection",
                             comparison->protects ? protection_json(comparison) : NULL);

    cli_diagnosis_json(json, &comparison->diagnosis);
    cli_print_json(json);
}

static void print_text(const struct cli_comparison *comparison)
{
    (comparison->protects ? print_protection : print_schemes)(comparison);
    putchar('\n');
    print_verdict(comparison);
    cli_diagnosis_print(stdout, &comparison->diagnosis);
}

static enum cli_exit run(const struct cli_call *call)
{
    struct cli_comparison comparison;
    struct ncm_solve_options options;
    struct ncm_network network;
    enum cli_exit status = cli_solving_begin(call, &network, &options);

    if (status != CLI_DONE)
        return status;
    status = CLI_FAILED;
    if (cli_comparison_solve(&comparison, &network, options)) {
        const struct ncm_solve_state *widest = &comparison.cases[comparison.widest].state;

        if (cli_option(call, "json"))
            print_json(&comparison, &network);
        else
            print_text(&comparison);
        if (isfinite(widest->cost))
            status = CLI_DONE;
        else if (widest->proven)
            status = CLI_UNSERVED;
        cli_diagnosis_free(&comparison.diagnosis);
    }
    cli_solving_end(&network);
    return status;
}

const struct cli_command cli_compare = {
    .name = "compare",
    .operand = "NETWORK.ini",
    .summary = "Solve all four schemes, and say whether coding helps",
    .details = "If a terminal has \"protect = yes\", it shows instead what protection costs: with\n"
               "none, with mixing, and with duplication, which is routing.\n"
               "The time limit is shared by the schemes. Exit status: 0 some scheme has a plan,\n"
               "3 none can have one, 1 neither is known.",
    .options = {CLI_SOLVING_OPTIONS, {"json", 0, NULL, "print the results as JSON"}},
    .run = run,
};
