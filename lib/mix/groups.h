/*
 * What a terminal has to solve in one plan. Two flows are in one group if a decoded input carries
 * both, or a chain of such inputs joins them. Inputs a+b, b+c, d+e and f make the groups {a, b, c},
 * {d, e} and {f}. Each is a system of equations by itself, with a column for each of its flows.
 */
#pragma once

#include "mix/code.h"

struct ncm_column {
    unsigned flow;
    bool wanted; /* it is delivered here, and does not start here */
};

struct ncm_group {
    uint64_t id;                      /* no other group of the node has had it */
    const struct ncm_column *columns; /* a run of the plan's */
    unsigned width, n_wanted;
    bool has_spare; /* it has more equations than it needs */
};

/* Only the groups that have a wanted flow. */
struct ncm_groups {
    struct ncm_group *groups;
    struct ncm_column *columns;
    unsigned n_groups, n_columns;
};

/* Where the coefficients of an input, or of a flow that starts here, stand in its group. */
struct ncm_placement {
    const struct ncm_group *group; /* NULL: the decoder has no use for it */
    uint16_t *columns;             /* by place in the coding vector; for free() */
};

/* Where each flow stands. It serves only while a plan is being installed. */
struct ncm_group_index {
    const struct ncm_group *group[NCM_MAX_FLOWS];
    uint16_t column[NCM_MAX_FLOWS];
};

/* Returns the index, for free(). `ids` counts the groups that the node has ever had. */
struct ncm_group_index *ncm_groups_init(struct ncm_groups *groups, const struct ncm_code *code,
                                        ncm_flowset own, uint64_t *ids);
void ncm_groups_free(struct ncm_groups *groups);

/* `x` is that of a decoded input, or one flow. */
struct ncm_placement ncm_groups_place(const struct ncm_group_index *index, ncm_flowset x);
