/* A plan in the three forms that commands print. Edges come out sorted. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "model/plan.h"

/* {"scheme", "cost", "edges"}; the caller may add fields, and owns the result. */
json_t *cli_plan_json(const struct ncm_plan *plan);

/* The edges in columns, with their x, f, spares and beta, and the cost. */
void cli_plan_text(FILE *out, const struct ncm_plan *plan);

/*
 * A Graphviz picture, in which edges that only spares use are dashed. With a network (else NULL),
 * its unused links are drawn faintly too.
 */
void cli_plan_dot(FILE *out, const struct ncm_plan *plan, const struct ncm_network *network);

/* Prints a value as the whole of standard output, and releases it. */
void cli_print_json(json_t *value);
