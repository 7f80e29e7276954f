/* A binary heap that gives the item of the least key. All zero is empty. */
#pragma once

#include "util/base.h"

/* A member of whatever a heap holds. */
struct ncm_mix_item {
    uint64_t key;
    size_t at;
};

struct ncm_mix_heap {
    struct ncm_mix_item **items;
    size_t count, capacity;
};

/* NULL if the heap is empty. */
struct ncm_mix_item *ncm_mix_heap_least(const struct ncm_mix_heap *heap);

void ncm_mix_heap_add(struct ncm_mix_heap *heap, struct ncm_mix_item *item, uint64_t key);
void ncm_mix_heap_remove(struct ncm_mix_heap *heap, struct ncm_mix_item *item);
void ncm_mix_heap_free(struct ncm_mix_heap *heap);
