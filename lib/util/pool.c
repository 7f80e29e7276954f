#include "util/pool.h"

#include <stdlib.h>

/* What stands in front of a buffer. */
struct ncm_mix_block {
    struct ncm_mix_block *next;
    size_t size;
};

void *ncm_mix_pool_take(struct ncm_mix_pool *pool, size_t size)
{
    struct ncm_mix_block *block = pool->spare;

    if (block)
        pool->spare = block->next;
    if (!block || block->size < size) {
        free(block);
        block = ncm_alloc(1, sizeof *block + size);
        block->size = size;
    }
    pool->used_bytes += block->size;
    return block + 1;
}

void ncm_mix_pool_give(struct ncm_mix_pool *pool, void *buffer)
{
    struct ncm_mix_block *block = (struct ncm_mix_block *)buffer - 1;

    pool->used_bytes -= block->size;
    block->next = pool->spare;
    pool->spare = block;
}

void ncm_mix_pool_trim(struct ncm_mix_pool *pool)
{
    while (pool->spare) {
        struct ncm_mix_block *block = pool->spare;

        pool->spare = block->next;
        free(block);
    }
}
