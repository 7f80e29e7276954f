/* A socket that the loop reads: one at the link port, or a source's. */
#pragma once

#include <uv.h>

#include "io/udp.h"

struct reader {
    uv_poll_t poll;
    struct udp udp;
    unsigned source;
    bool of_links;
    uint64_t read_us; /* when it was last read, if it is of links */
};

/* As endpoint_bind() does. NULL on failure. */
struct reader *reader_open(const struct ncm_address *address, int replaced, bool early,
                           struct ncm_error *error);

/* Closes and frees it, whether it is watched or not. It may be NULL. */
void reader_close(struct reader *reader);
