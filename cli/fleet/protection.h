/* What the daemons of a fleet say about the demands that ask for protection. */
#pragma once

#include <stdio.h>

#include "cli/fleet/fleet.h"

struct cli_protection {
    unsigned n_protected;
    struct ncm_demand_status *lacking; /* served, but without the spares that they ask for */
    unsigned n_lacking;
    bool searching; /* some of those may yet get them */
};

/* From the statuses last asked for. The struct is zeroed; `lacking` is for free(). */
void cli_protection_gather(struct cli_protection *protection, const struct cli_fleet *fleet);

/* Prints a line, after `lead`, for each demand that lacks protection. */
void cli_protection_explain(FILE *out, const char *lead, const struct cli_protection *protection);
