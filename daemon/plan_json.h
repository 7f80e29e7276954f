/* A plan's edges as the status and the commands show them. */
#pragma once

#include <jansson.h>

#include "model/plan.h"

/* An array, sorted by tail, head and lane. The caller owns it. */
json_t *plan_json_edges(const struct ncm_plan *plan);

/* The names of a set of the plan's flows, sorted. Returns how many. */
unsigned plan_flow_names(const struct ncm_plan *plan, ncm_flowset set,
                         const char *names[NCM_MAX_FLOWS]);
