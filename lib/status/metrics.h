/* A status in the text format of Prometheus. docs/guide/monitoring.md lists the metrics. */
#pragma once

#include <stdio.h>

#include "status/status.h"

void ncm_status_write_metrics(FILE *out, const struct ncm_status *status);
