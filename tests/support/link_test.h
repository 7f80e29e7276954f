/* What the tests of links include. */
#pragma once

#include "support/link_stream.h"
#include "support/test.h"

#include <inttypes.h>
#include <string.h>

#define LAN_US 200

/* Fails the test with the seed of its pair. */
#define CHECK(pair, condition)                                                                     \
    do {                                                                                           \
        if (!(condition))                                                                          \
            fail_msg("seed %" PRIu64 ": %s", (pair).seed, #condition);                             \
    } while (0)

static inline bool pair_up(const struct link_pair *pair)
{
    return pair->a.up && pair->b.up;
}

static inline void start_both(struct link_pair *pair, uint64_t duration_us)
{
    pair_start(&pair->a);
    pair_start(&pair->b);
    pair_run(pair, duration_us);
}

/* The link must be down for this fault, with these words in the status and the last warning. */
static inline void check_fault(const struct pair_end *end, enum ncm_link_fault fault,
                               const char *words)
{
    struct ncm_link_status status = pair_status(end);

    assert_false(status.up);
    assert_string_equal(ncm_link_fault_names[status.fault], ncm_link_fault_names[fault]);
    if (!strstr(status.detail, words) || !strstr(end->log, words))
        fail_msg("\"%s\" is not in \"%s\" and \"%s\"", words, status.detail, end->log);
}

/* Whether the link has come up once, and stayed up. */
static inline bool pair_steady(const struct link_pair *pair)
{
    return pair_up(pair) && pair->a.downs + pair->b.downs == 0;
}
