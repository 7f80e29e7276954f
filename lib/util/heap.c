#include "util/heap.h"

#include <stdlib.h>

static void put(struct ncm_heap *heap, struct ncm_heap_entry entry, size_t at)
{
    heap->entries[at] = entry;
    entry.item->at = at;
}

/* Moves a hole up or down to where the entry belongs, and puts it there. */
static void settle(struct ncm_heap *heap, struct ncm_heap_entry entry, size_t hole)
{
    const struct ncm_heap_entry *entries = heap->entries;

    for (; hole && entries[(hole - 1) / 2].key > entry.key; hole = (hole - 1) / 2)
        put(heap, entries[(hole - 1) / 2], hole);
    for (size_t child; (child = 2 * hole + 1) < heap->count; hole = child) {
        child += child + 1 < heap->count && entries[child + 1].key < entries[child].key;
        if (entries[child].key >= entry.key)
            break;
        put(heap, entries[child], hole);
    }
    put(heap, entry, hole);
}

struct ncm_heap_item *ncm_heap_least(const struct ncm_heap *heap)
{
    return heap->count ? heap->entries[0].item : NULL;
}

void ncm_heap_add(struct ncm_heap *heap, struct ncm_heap_item *item, uint64_t key)
{
    if (heap->count == heap->capacity)
        heap->entries = ncm_grow(heap->entries, heap->capacity++, sizeof *heap->entries);
    item->key = key;
    settle(heap, (struct ncm_heap_entry){key, item}, heap->count++);
}

void ncm_heap_remove(struct ncm_heap *heap, struct ncm_heap_item *item)
{
    struct ncm_heap_entry last = heap->entries[--heap->count];

    if (last.item != item)
        settle(heap, last, item->at);
}

void ncm_heap_free(struct ncm_heap *heap)
{
    free(heap->entries);
    *heap = (struct ncm_heap){0};
}
