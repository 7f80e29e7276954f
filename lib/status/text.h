/* The statuses of one node or many, in columns for people. A zeroed status is passed over. */
#pragma once

#include <stdio.h>

#include "status/status.h"

/* The nodes and their links. */
void ncm_status_print_nodes(FILE *out, const struct ncm_status *statuses, unsigned count);

/* Their flows, sockets and drops. */
void ncm_status_print_traffic(FILE *out, const struct ncm_status *statuses, unsigned count);
