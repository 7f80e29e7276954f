/*
 * The nodes and links to draw. A daemon that answers says what its links are, and one that does not
 * has those of its file. A neighbour that is not in the fleet is a node too.
 */
#pragma once

#include "cli/fleet/fleet.h"

/* These two hold no padding, so they compare as bytes. */
struct cli_outline_node {
    char name[NCM_NAME_SIZE];
    double x, y; /* on a map or a drawing, to the right and up; NAN if it has no place */
};

struct cli_outline_link {
    unsigned ends[2]; /* a one-way link's tail first */
    unsigned one_way;
    char name[NCM_NAME_SIZE];
};

struct cli_outline {
    struct cli_outline_node *nodes; /* the fleet's members come first, in their order */
    struct cli_outline_link *links;
    unsigned n_nodes, n_links;
};

void cli_outline_make(struct cli_outline *outline, const struct cli_fleet *fleet);
void cli_outline_free(struct cli_outline *outline);
bool cli_outline_equal(const struct cli_outline *a, const struct cli_outline *b);

/* A member's link of this index, by the rule above; NULL past the last. */
const struct ncm_neighbor_config *cli_outline_neighbor(const struct cli_fleet *fleet,
                                                       unsigned member, unsigned index);
