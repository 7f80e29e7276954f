/* A node has few lengths of prefix, so a look-up is a binary search for each. */
#include "tunnel/prefix_table.h"

#include <stdlib.h>

struct ncm_prefix_table_entry {
    struct ncm_prefix prefix;
    unsigned tunnel;
};

struct ncm_prefix_table_run {
    const struct ncm_prefix_table_entry *first;
    size_t count;
};

static int compare_runs(const struct ncm_prefix *a, const struct ncm_prefix *b)
{
    return a->v6 != b->v6 ? NCM_COMPARE(a->v6, b->v6) : NCM_COMPARE(b->length, a->length);
}

/* An entry starts with its prefix. */
static int compare(const void *left, const void *right)
{
    const struct ncm_prefix *a = left, *b = right;
    int order = compare_runs(a, b);

    return order ? order : memcmp(a->ip, b->ip, sizeof a->ip);
}

void ncm_prefix_table_set(struct ncm_prefix_table *table, const struct ncm_node_config *config)
{
    struct ncm_prefix_table fresh = {.entries = ncm_alloc(config->n_routes, sizeof *fresh.entries)};
    size_t count = 0;

    for (unsigned t = 0; t < config->n_tunnels; t++)
        for (unsigned i = 0; i < config->tunnels[t].n_routes; i++)
            fresh.entries[count++] = (struct ncm_prefix_table_entry){
                config->routes[config->tunnels[t].first_route + i], t};
    qsort(fresh.entries, count, sizeof *fresh.entries, compare);
    for (size_t i = 0; i < count; i++) {
        const struct ncm_prefix_table_entry *entry = &fresh.entries[i];

        if (i == 0 || compare_runs(&entry[-1].prefix, &entry->prefix))
            NCM_APPEND(fresh.runs, fresh.n_runs)->first = entry;
        fresh.runs[fresh.n_runs - 1].count++;
    }
    ncm_prefix_table_free(table);
    *table = fresh;
}

void ncm_prefix_table_free(struct ncm_prefix_table *table)
{
    free(table->entries);
    free(table->runs);
    *table = (struct ncm_prefix_table){0};
}

int ncm_prefix_table_find(const struct ncm_prefix_table *table, const struct ncm_prefix *address)
{
    for (unsigned i = 0; i < table->n_runs; i++) {
        const struct ncm_prefix_table_run *run = &table->runs[i];

        if (run->first->prefix.v6 != address->v6)
            continue;

        struct ncm_prefix wanted = ncm_prefix_cut(*address, run->first->prefix.length);
        const struct ncm_prefix_table_entry *found =
            bsearch(&wanted, run->first, run->count, sizeof *found, compare);

        if (found)
            return (int)found->tunnel;
    }
    return -1;
}
