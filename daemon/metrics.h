/* The status in the text format of Prometheus, over HTTP. docs/monitoring.md lists the metrics. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "request.h"

/* Writes the whole response to a complete request. `status` is read only if it asks for metrics. */
void metrics_respond(FILE *out, enum http_request request, const json_t *status);
