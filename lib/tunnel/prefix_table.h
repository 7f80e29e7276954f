/* Which tunnel's peer has an address: the one with the longest prefix that holds it. */
#pragma once

#include "model/node_config.h"

/* All zero is empty. */
struct ncm_prefix_table {
    struct ncm_prefix_table_entry *entries; /* by family, longest first, and then by address */
    struct ncm_prefix_table_run *runs;      /* of entries with one family and length */
    unsigned n_runs;
};

/* Replaces those that it had. */
void ncm_prefix_table_set(struct ncm_prefix_table *table, const struct ncm_node_config *config);
void ncm_prefix_table_free(struct ncm_prefix_table *table);

/* The tunnel's place in the configuration, or -1. */
int ncm_prefix_table_find(const struct ncm_prefix_table *table, const struct ncm_prefix *address);
