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

void ncm_pool_give(struct ncm_pool *pool, void *buffer)
{
    struct ncm_pool_block *block = (struct ncm_pool_block *)buffer - 1;

    pool->used_bytes -= block->size;
    block->next = pool->spare;
    pool->spare = block;
}

void ncm_pool_trim(struct ncm_pool *pool)
{
    size_t freed = 0;

    for (; pool->spare; freed++) {
        struct ncm_pool_block *block = pool->spare;

        pool->spare = block->next;
        free(block);
    }
#ifdef __GLIBC__
    /* Unless asked, glibc keeps the pages below any block that is still in use. */
    if (freed >= TRIM_BUFFERS)
        malloc_trim(0);
#endif
}
