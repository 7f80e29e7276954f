#include "util/pool.h"

#include <malloc.h>
#include <stdlib.h>

/* Fewer freed buffers than this are not worth a system call. */
#define TRIM_BUFFERS 256

/* What stands in front of a buffer. */
struct ncm_pool_block {
    struct ncm_pool_block *next;
    size_t size;
};

void *ncm_pool_take(struct ncm_pool *pool, size_t size)
{
    struct ncm_pool_block *block = pool->spare;

    if (block) {
        pool->spare = block->next;
        pool->spare_bytes -= block->size;
    }
    /* A buffer has often been out for a round trip, and has left the cache by then. */
    if (pool->spare)
        ncm_prefetch(pool->spare, sizeof *block + size);
    if (!block || block->size < size) {
        free(block);
        block = ncm_alloc(1, sizeof *block + size);
        block->size = size;
    }
    pool->used_bytes += block->size;
    pool->needed_bytes = NCM_MAX(pool->needed_bytes, pool->used_bytes);
    return block + 1;
}

void ncm_pool_give(struct ncm_pool *pool, void *buffer)
{
    struct ncm_pool_block *block = (struct ncm_pool_block *)buffer - 1;

    pool->used_bytes -= block->size;
    pool->spare_bytes += block->size;
    block->next = pool->spare;
    pool->spare = block;
}

void ncm_pool_prefetch(const void *buffer)
{
    if (buffer) {
        __builtin_prefetch((const struct ncm_pool_block *)buffer - 1);
        __builtin_prefetch(buffer);
    }
}

static void shrink(struct ncm_pool *pool, size_t kept_bytes)
{
    while (pool->spare && pool->used_bytes + pool->spare_bytes > kept_bytes) {
        struct ncm_pool_block *block = pool->spare;

        pool->spare = block->next;
        pool->spare_bytes -= block->size;
        pool->untrimmed++;
        free(block);
    }
    if (pool->untrimmed < TRIM_BUFFERS)
        return;
    pool->untrimmed = 0;
#ifdef __GLIBC__
    /* Unless asked, glibc keeps the pages below any block that is still in use. */
    malloc_trim(0);
#endif
}

void ncm_pool_tidy(struct ncm_pool *pool)
{
    shrink(pool, pool->needed_bytes);
    pool->needed_bytes = NCM_MAX(pool->used_bytes, ncm_fade(pool->needed_bytes));
}

void ncm_pool_trim(struct ncm_pool *pool)
{
    shrink(pool, 0);
}
