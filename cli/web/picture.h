/* Keeps a layout of the network, and has a worker make a new one whenever nodes or links change. */
#pragma once

#include "cli/web/outline.h"
#include "io/worker.h"

/* Start with it zeroed. */
struct cli_picture {
    struct cli_outline outline; /* the latest, which the layout may not have caught up with */
    struct worker worker;
    char *layout; /* the text of cli_layout_json(); NULL until there is one */
    unsigned version;
    bool failed; /* to lay out that outline */
};

void cli_picture_follow(struct cli_picture *picture, const struct cli_fleet *fleet);

/* Takes the worker's result if it is there, and returns whether it was. */
bool cli_picture_collect(struct cli_picture *picture);

void cli_picture_free(struct cli_picture *picture);
