/* The daemons that `ncmix up` runs. They stop when it does, however it ends. */
#pragma once

#include <sys/types.h>

#include "model/node_config.h"

struct cli_children {
    const struct ncm_network *network;
    const char *folder; /* holds NODE.ini, and takes NODE.log */
    pid_t *pids;        /* by the network's nodes; 0: not running */
};

/* With `verbose` they log to our standard error. Stop them even if it fails. */
bool cli_children_start(struct cli_children *children, bool verbose, struct ncm_error *error);

/* Tells on standard error of each that has ended, with the end of its log. Returns how many. */
unsigned cli_children_reap(struct cli_children *children);

/* False if any did not exit cleanly. */
bool cli_children_stop(struct cli_children *children);
