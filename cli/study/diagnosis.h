/* Why a network has no plan, as `solve`, `compare` and `simulate` tell it. */
#pragma once

#include <jansson.h>

#include "solver/conflict.h"
#include "solver/cut.h"
#include "solver/solver.h"

/* At most one of the two is found. A zeroed struct has neither, and prints nothing. */
struct cli_diagnosis {
    const struct ncm_network *network;
    enum ncm_scheme scheme;
    struct ncm_narrow_cut cut;
    struct ncm_conflict conflict;
};

/* The longest that a diagnosis takes. */
#define CLI_DIAGNOSIS_US (10 * NCM_SECOND)

/*
 * `state` is what the solver made of the scheme. If it has a plan, nothing is done. Otherwise its
 * reason is completed, and a cut may settle what the solver had not. Takes at most `limit_us`.
 */
void cli_diagnose(struct cli_diagnosis *diagnosis, const struct ncm_network *network,
                  enum ncm_scheme scheme, struct ncm_solve_state *state, uint64_t limit_us);
void cli_diagnosis_free(struct cli_diagnosis *diagnosis);

/* Indented lines to follow the reason: the links or the demands, and the cure. */
void cli_diagnosis_print(FILE *out, const struct cli_diagnosis *diagnosis);

/* Sets `cut` or `conflict`, if there is one. */
void cli_diagnosis_json(json_t *object, const struct cli_diagnosis *diagnosis);
