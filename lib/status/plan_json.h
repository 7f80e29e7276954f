/* A plan's edges as the status and the commands show them. */
#pragma once

#include <jansson.h>

#include "model/plan.h"

/* An array, sorted by tail, head and lane. The caller owns it. */
json_t *ncm_plan_json_edges(const struct ncm_plan *plan);

/* The reverse. Flows and terminals past the limits are left out. */
void ncm_plan_add_json_edges(struct ncm_plan *plan, const json_t *edges);

/* The names of a set of the plan's flows, sorted. Returns how many. */
unsigned ncm_plan_flow_names(const struct ncm_plan *plan, ncm_flowset set,
                             const char *names[NCM_MAX_FLOWS]);
