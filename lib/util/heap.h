/* A binary heap that gives the item of the least key. All zero is empty. */
#pragma once

#include "util/base.h"

/* A member of whatever a heap holds. */
struct ncm_heap_item {
    uint64_t key;
    size_t at;
};

/* The struct that has `item` as its `member`. */
#define NCM_HEAP_OWNER(item, type, member) ((type *)((char *)(item)-offsetof(type, member)))

/* With a copy of the key, as the item is seldom in the cache. */
struct ncm_heap_entry {
    uint64_t key;
    struct ncm_heap_item *item;
};

struct ncm_heap {
    struct ncm_heap_entry *entries;
    size_t count, capacity;
};

/* NULL if the heap is empty. */
struct ncm_heap_item *ncm_heap_least(const struct ncm_heap *heap);

void ncm_heap_add(struct ncm_heap *heap, struct ncm_heap_item *item, uint64_t key);
void ncm_heap_remove(struct ncm_heap *heap, struct ncm_heap_item *item);
void ncm_heap_free(struct ncm_heap *heap);
