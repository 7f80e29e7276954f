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

/* Whether the link has come up once, and stayed up. */
static inline bool pair_steady(const struct link_pair *pair)
{
    return pair_up(pair) && pair->a.downs + pair->b.downs == 0;
}
