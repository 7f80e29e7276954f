/* What `generate` and `up` say about the files that they wrote. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "cli/generate/deployment.h"

json_t *cli_deployment_json(const struct cli_deployment *deployment);
void cli_deployment_print(const struct cli_deployment *deployment);

/* Lists where each flow goes in and comes out. */
void cli_addresses_print(FILE *out, const struct ncm_network *network,
                         const struct cli_addresses *addresses);
