/* `ncmix compare`: the optimum of each scheme, and so whether coding gains anything. */
#include <math.h>

#include "cli/common/plan_output.h"
#include "cli/study/solving.h"

/* A plan of one scheme is a plan of each that follows. */
static const enum ncm_scheme widening[NCM_SCHEMES] = {NCM_ROUTING, NCM_TWO_STEP, NCM_MIXING,
                                                      NCM_EXPAND};

enum verdict {
    NEEDED,
    CHEAPER,
    NO_GAIN,
    NO_PLAN,
    UNKNOWN,
};

static const char *const verdict_names[] = {"needed", "cheaper", "no-gain", "infeasible",
                                            "unknown"};

/* Whether one cost is less than another by more than the rounding of their sums. */
static bool below(double cost, double other)
{
    return cost < other * (1 - 1e-13);
}

/* Plans carry over to wider schemes, and bounds to narrower ones. */
static void share_results(struct ncm_solve_state *states)
{
    for (unsigned i = 1; i < NCM_SCHEMES; i++) {
        struct ncm_solve_state *wider = &states[widening[i]];
        struct ncm_solve_state *narrower = &states[widening[NCM_SCHEMES - 1 - i]];

        wider->cost = fmin(wider->cost, states[widening[i - 1]].cost);
        narrower->bound = fmax(narrower->bound, states[widening[NCM_SCHEMES - i]].bound);
    }
    for (struct ncm_solve_state *state = states; state < states + NCM_SCHEMES; state++)
        if (!state->proven && !below(state->bound, state->cost)) {
            state->proven = true;
            state->reason.text[0] = '\0';
        }
}

/* The time limit is for all the schemes. What one leaves goes to the rest. */
static bool solve_all(struct ncm_solve_state *states, const struct ncm_network *network,
                      struct ncm_solve_options options)
{
    uint64_t left_us = options.limit_us;

    for (unsigned i = 0; i < NCM_SCHEMES; i++) {
        struct ncm_solution solution;

        options.scheme = widening[i];
        if (options.limit_us)
            options.limit_us = NCM_MAX(left_us / (NCM_SCHEMES - i), 1);
        if (!cli_solving_run(&solution, network, options))
            return false;
        states[options.scheme] = solution.state;
        left_us -= NCM_MIN(left_us, solution.state.elapsed_us);
        ncm_plan_free(&solution.plan);
    }
    share_results(states);
    return true;
}

static enum verdict judge(const struct ncm_solve_state *states)
{
    const struct ncm_solve_state *routing = &states[NCM_ROUTING], *coding = &states[NCM_EXPAND];

    if (isinf(coding->bound))
        return NO_PLAN;
    if (below(coding->cost, routing->bound))
        return isinf(routing->bound) ? NEEDED : CHEAPER;
    return below(coding->bound, routing->cost) ? UNKNOWN : NO_GAIN;
}

/* The narrowest scheme with the cheapest plan. */
static enum ncm_scheme best_scheme(const struct ncm_solve_state *states)
{
    unsigned i = 0;

    while (below(states[NCM_EXPAND].cost, states[widening[i]].cost))
        i++;
    return widening[i];
}

static double saving_percent(const struct ncm_solve_state *states, enum ncm_scheme scheme)
{
    double routing = states[NCM_ROUTING].cost;

    return below(states[scheme].cost, routing) ? 100 * (1 - states[scheme].cost / routing) : 0;
}

static void print_row(const struct ncm_solve_state *states, enum ncm_scheme scheme)
{
    const struct ncm_solve_state *state = &states[scheme];
    char cost[32] = "-", saving[16] = "-";

    if (isfinite(state->cost))
        snprintf(cost, sizeof cost, "%.10g", state->cost);
    if (scheme != NCM_ROUTING && isfinite(states[NCM_ROUTING].cost))
        snprintf(saving, sizeof saving, "%.1f%%", saving_percent(states, scheme));
    printf("%-8s  %10s  %6s  %s", ncm_scheme_name(scheme), cost, saving, cli_solving_status(state));
    if (!state->proven)
        printf(", at least %.10g (%s)", state->bound, state->reason.text);
    putchar('\n');
}

static void print_text(const struct ncm_solve_state *states)
{
    enum ncm_scheme best = best_scheme(states);
    const char *reason = states[NCM_EXPAND].reason.text;

    printf("%-8s  %10s  %6s  %s\n", "SCHEME", "COST", "SAVING", "STATUS");
    for (unsigned i = 0; i < NCM_SCHEMES; i++)
        print_row(states, widening[i]);
    putchar('\n');
    switch (judge(states)) {
    case NEEDED:
        printf("Coding helps: routing cannot serve every demand, and scheme = %s can.\n",
               ncm_scheme_name(best));
        break;
    case CHEAPER:
        printf("Coding helps: scheme = %s is cheaper than any routing.\n", ncm_scheme_name(best));
        break;
    case NO_GAIN:
        puts("Coding does not help on this network: routing is as cheap as any scheme.");
        break;
    case NO_PLAN:
        printf("No scheme serves every demand%s%s.\n", reason[0] ? ": " : "", reason);
        break;
    case UNKNOWN:
        puts("Whether coding helps is not settled.");
        break;
    }
}

static void print_json(const struct ncm_solve_state *states)
{
    json_t *schemes = json_object();
    bool served = isfinite(states[NCM_EXPAND].cost);

    for (unsigned i = 0; i < NCM_SCHEMES; i++) {
        json_t *result = json_object();

        cli_solving_json(result, &states[widening[i]]);
        json_object_set_new(schemes, ncm_scheme_name(widening[i]), result);
    }
    cli_print_json(json_pack("{s:s, s:s?, s:o}", "coding", verdict_names[judge(states)], "best",
                             served ? ncm_scheme_name(best_scheme(states)) : NULL, "schemes",
                             schemes));
}

static enum cli_exit run(const struct cli_call *call)
{
    struct ncm_solve_state states[NCM_SCHEMES];
    struct ncm_solve_options options;
    struct ncm_network network;
    enum cli_exit status = cli_solving_begin(call, &network, &options);

    if (status != CLI_DONE)
        return status;
    status = CLI_FAILED;
    if (solve_all(states, &network, options)) {
        if (cli_option(call, "json"))
            print_json(states);
        else
            print_text(states);
        if (isfinite(states[NCM_EXPAND].cost))
            status = CLI_DONE;
        else if (states[NCM_EXPAND].proven)
            status = CLI_UNSERVED;
    }
    cli_solving_end(&network);
    return status;
}

const struct cli_command cli_compare = {
    .name = "compare",
    .operand = "NETWORK.ini",
    .summary = "Solve all four schemes, and say whether coding helps",
    .details = "The time limit is shared by the schemes. Exit status: 0 some scheme has a plan,\n"
               "3 none can have one, 1 neither is known.",
    .options = {CLI_SOLVING_OPTIONS, {"json", 0, NULL, "print the results as JSON"}},
    .run = run,
};
