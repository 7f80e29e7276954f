/* The daemons that `ncmix up` runs. They stop when it does, however it ends. */
#pragma once

#include <sys/types.h>

#include "model/node_config.h"

struct cli_children {
    const struct ncm_network *network;
    const char *folder; /* holds NODE.ini, and takes NODE.log */
    bool verbose;       /* they log to our standard error */
    struct cli_child {
        pid_t pid;    /* 0: not running */
        bool ordered; /* to end */
    } * at;           /* by the network's nodes */
    unsigned running;
};

/* Stop them even if it fails. */
bool cli_children_start(struct cli_children *children, struct ncm_error *error);

/* Each fails if the node is running already, or is not. A restart adds to the node's log. */
bool cli_children_restart(struct cli_children *children, unsigned node, struct ncm_error *error);
bool cli_children_signal(struct cli_children *children, unsigned node, int number,
                         struct ncm_error *error);

/* Tells on standard error of each that has ended. Returns how many did so without an order. */
unsigned cli_children_reap(struct cli_children *children);

/* False if any did not exit cleanly. */
bool cli_children_stop(struct cli_children *children);
