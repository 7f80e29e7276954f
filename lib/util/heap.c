#include "util/heap.h"

#include <stdlib.h>

static void put(struct ncm_heap *heap, struct ncm_heap_item *item, size_t at)
{
    heap->items[at] = item;
    item->at = at;
}

/* Moves a hole up or down to where the item belongs, and puts it there. */
static void settle(struct ncm_heap *heap, struct ncm_heap_item *item, size_t hole)
{
    for (; hole && heap->items[(hole - 1) / 2]->key > item->key; hole = (hole - 1) / 2)
        put(heap, heap->items[(hole - 1) / 2], hole);
    for (size_t child; (child = 2 * hole + 1) < heap->count; hole = child) {
        if (child + 1 < heap->count && heap->items[child + 1]->key < heap->items[child]->key)
            child++;
        if (heap->items[child]->key >= item->key)
            break;
        put(heap, heap->items[child], hole);
    }
    put(heap, item, hole);
}

struct ncm_heap_item *ncm_heap_least(const struct ncm_heap *heap)
{
    return heap->count ? heap->items[0] : NULL;
}

void ncm_heap_add(struct ncm_heap *heap, struct ncm_heap_item *item, uint64_t key)
{
    if (heap->count == heap->capacity)
        heap->items = ncm_grow(heap->items, heap->capacity++, sizeof(struct ncm_heap_item *));
    item->key = key;
    settle(heap, item, heap->count++);
}

void ncm_heap_remove(struct ncm_heap *heap, struct ncm_heap_item *item)
{
    struct ncm_heap_item *last = heap->items[--heap->count];

    if (last != item)
        settle(heap, last, item->at);
}

void ncm_heap_free(struct ncm_heap *heap)
{
    free(heap->items);
    *heap = (struct ncm_heap){0};
}
