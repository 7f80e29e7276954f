#include "util/table.h"

#include <stdlib.h>

enum {
    FIRST_BUCKETS = 256,
    RUN = 256,
};

/* Keys mostly come in sequence, so a run of them gets adjacent buckets, which spares the cache. */
static struct ncm_table_entry **bucket(const struct ncm_table *table, uint64_t key)
{
    uint64_t hash = (key / RUN ^ table->salt) * UINT64_C(0x9E3779B97F4A7C15);

    hash = (hash ^ hash >> 32) * (table->salt | 1);
    return &table->buckets[((hash >> 32) + key % RUN) & (table->n_buckets - 1)];
}

static void chain(struct ncm_table *table, struct ncm_table_entry *entry)
{
    struct ncm_table_entry **head = bucket(table, entry->key);

    entry->chain = *head;
    *head = entry;
}

static void grow(struct ncm_table *table)
{
    free(table->buckets);
    table->n_buckets = NCM_MAX(2 * table->n_buckets, FIRST_BUCKETS);
    table->buckets = ncm_alloc(table->n_buckets, sizeof(struct ncm_table_entry *));
    for (struct ncm_table_entry *entry = table->oldest; entry; entry = entry->newer)
        chain(table, entry);
}

void *ncm_table_find(const struct ncm_table *table, uint64_t key)
{
    struct ncm_table_entry *entry = table->count ? *bucket(table, key) : NULL;

    while (entry && entry->key != key)
        entry = entry->chain;
    return entry;
}

void *ncm_table_add(struct ncm_table *table, uint64_t key, size_t size, uint64_t expires_us)
{
    struct ncm_table_entry *entry = ncm_pool_take(table->pool, size);

    if (2 * table->count >= table->n_buckets)
        grow(table);
    *entry = (struct ncm_table_entry){.key = key, .expires_us = expires_us, .older = table->newest};
    *(table->newest ? &table->newest->newer : &table->oldest) = entry;
    table->newest = entry;
    table->count++;
    chain(table, entry);
    return entry;
}

void ncm_table_remove(struct ncm_table *table, struct ncm_table_entry *entry)
{
    struct ncm_table_entry **at = bucket(table, entry->key);

    while (*at != entry)
        at = &(*at)->chain;
    *at = entry->chain;
    *(entry->older ? &entry->older->newer : &table->oldest) = entry->newer;
    *(entry->newer ? &entry->newer->older : &table->newest) = entry->older;
    table->count--;
    if (table->oldest)
        ncm_pool_prefetch(table->oldest->newer);
    ncm_pool_give(table->pool, entry);
}

bool ncm_table_trim(struct ncm_table *table)
{
    if (table->count)
        return false;
    free(table->buckets);
    table->buckets = NULL;
    table->n_buckets = 0;
    return true;
}
