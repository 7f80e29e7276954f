/* What a burst has needed is given back while traffic goes on. */
#include "support/test.h"

#include "mix/queue.h"
#include "util/pool.h"

#include <string.h>

#define SIZE 1000

static void use_pool(struct ncm_pool *pool, unsigned count)
{
    static void *out[4000];

    for (unsigned i = 0; i < count; i++)
        out[i] = ncm_pool_take(pool, SIZE);
    for (unsigned i = 0; i < count; i++)
        ncm_pool_give(pool, out[i]);
}

static void a_busy_pool_keeps_what_it_needs_and_not_what_it_once_did(void **state)
{
    struct ncm_pool pool = {0};

    (void)state;
    use_pool(&pool, 4000);
    for (unsigned second = 0; second < 20; second++) {
        use_pool(&pool, 100);
        ncm_pool_tidy(&pool);
        assert_true(pool.spare_bytes >= (size_t)(second < 2 ? 3000 : 100) * SIZE);
    }
    assert_int_equal(pool.spare_bytes, 100 * SIZE);
    ncm_pool_trim(&pool);
    assert_null(pool.spare);
}

static void add(struct ncm_queue *queue, unsigned count)
{
    for (uint8_t datagram[SIZE]; count > 0; count--)
        ncm_queue_add(queue, memset(datagram, (uint8_t)queue->taken, SIZE), SIZE, 0);
}

static void take(struct ncm_queue *queue, unsigned count)
{
    for (; count > 0; count--) {
        assert_int_equal(queue->bytes[queue->head + NCM_DATAGRAM_HEADER], (uint8_t)queue->left);
        ncm_queue_advance(queue, NCM_DATAGRAM_HEADER + SIZE, 1, 0);
    }
}

static void a_queue_that_is_never_empty_gives_back_what_a_backlog_took(void **state)
{
    size_t all_bytes = 0;
    struct ncm_queue queue = {.all_bytes = &all_bytes};

    (void)state;
    add(&queue, 3100);
    take(&queue, 3000);
    for (unsigned second = 0; second < 20; second++) {
        for (unsigned i = 0; i < 1000; i++) {
            add(&queue, 1);
            take(&queue, 1);
        }
        ncm_queue_shrink(&queue);
    }
    assert_in_range(all_bytes, 100 * SIZE, 700 * SIZE);
    take(&queue, 100);
    ncm_queue_free(&queue);
    assert_int_equal(all_bytes, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_busy_pool_keeps_what_it_needs_and_not_what_it_once_did),
        cmocka_unit_test(a_queue_that_is_never_empty_gives_back_what_a_backlog_took),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
