/* What `ncmix compare` solves, and what follows from the results. */
#pragma once

#include "cli/study/diagnosis.h"

/* One way to solve the network. */
struct cli_case {
    const char *name;
    enum ncm_scheme scheme;
    bool unprotected;
    struct ncm_solve_state state;
};

/*
 * A plan of one case is a plan of each that follows. The cases are the four schemes; or, if some
 * terminal is protected, duplication, mixing, and no protection.
 */
struct cli_comparison {
    bool protects;
    struct cli_case cases[NCM_SCHEMES];
    unsigned n_cases;
    unsigned widest;                /* the last case that gives all that the file asks for */
    struct cli_diagnosis diagnosis; /* of that one */
};

enum cli_verdict {
    CLI_CODING_NEEDED,
    CLI_CODING_CHEAPER,
    CLI_CODING_NO_GAIN,
    CLI_CODING_NO_PLAN,
    CLI_CODING_UNKNOWN,
};

/* The time limit is for all the cases. Prints why if it returns false; else free the diagnosis. */
bool cli_comparison_solve(struct cli_comparison *comparison, const struct ncm_network *network,
                          struct ncm_solve_options options);

enum cli_verdict cli_comparison_verdict(const struct cli_comparison *comparison);

/* The narrowest scheme with the cheapest plan. */
enum ncm_scheme cli_comparison_best(const struct cli_comparison *comparison);

/* Whether one cost is less than another by more than the rounding of their sums. */
static inline bool cli_cost_below(double cost, double other)
{
    return cost < other * (1 - 1e-13);
}
