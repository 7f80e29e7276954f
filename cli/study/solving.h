/* What `solve` and `compare` share: their options, the progress line and Ctrl-C. */
#pragma once

#include <jansson.h>

#include "cli/common/command.h"
#include "solver/solver.h"

#define CLI_SOLVING_OPTIONS                                                                        \
    {"time-limit", 't', "SECONDS", "stop then, with the best plan and a bound (default: none)"},   \
    {                                                                                              \
        "method", 0, "METHOD", "auto (default), paths or integer"                                  \
    }

/* Reads those options and the network. Unless it returns CLI_DONE, there is nothing to free. */
enum cli_exit cli_solving_begin(const struct cli_call *call, struct ncm_network *network,
                                struct ncm_solve_options *options);

/* ncm_solve() with progress on standard error. Prints why if it returns false. */
bool cli_solving_run(struct ncm_solution *solution, const struct ncm_network *network,
                     struct ncm_solve_options options);

/* Frees the network. After Ctrl-C, flushes what was printed and ends the process by that signal. */
void cli_solving_end(struct ncm_network *network);

/* "optimal", "infeasible", "unproven" (a plan with no proof) or "unknown" (neither). */
const char *cli_solving_status(const struct ncm_solve_state *state);

/* Sets status, cost, bound, method, seconds and, where there is one, reason. */
void cli_solving_json(json_t *object, const struct ncm_solve_state *state);
