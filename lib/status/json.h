/* A status as JSON, and back. The caller owns what is returned. */
#pragma once

#include <jansson.h>

#include "status/status.h"

json_t *ncm_status_json(const struct ncm_status *status);
json_t *ncm_demands_json(const struct ncm_demand_status *demands, unsigned count);

/*
 * Fills in a zeroed status, which is to be freed either way. Unknown keys are passed over and
 * missing ones read as zero; false for a word that is missing, or that this version does not know.
 */
bool ncm_status_from_json(struct ncm_status *status, json_t *json, struct ncm_error *error);
