/* A hash table that also keeps its entries in the order of their arrival. */
#pragma once

#include "util/pool.h"

/* The first member of whatever a table holds. */
struct ncm_table_entry {
    uint64_t key;
    uint64_t expires_us; /* the user's */
    struct ncm_table_entry *chain, *older, *newer;
};

/* All zero but for `pool` and `salt` is empty. */
struct ncm_table {
    struct ncm_pool *pool; /* where entries come from */
    uint64_t salt;         /* random, so that a neighbour cannot make keys collide */
    struct ncm_table_entry **buckets, *oldest, *newest;
    size_t count, n_buckets;
};

/* NULL if there is none. */
void *ncm_table_find(const struct ncm_table *table, uint64_t key);

/* Adds an entry of `size` bytes under a new key. All after its first member is left unset. */
void *ncm_table_add(struct ncm_table *table, uint64_t key, size_t size, uint64_t expires_us);
void ncm_table_remove(struct ncm_table *table, struct ncm_table_entry *entry);

/* Says whether the table is empty; if so, frees its memory. It can be used again. */
bool ncm_table_trim(struct ncm_table *table);
