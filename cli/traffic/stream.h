/*
 * The test stream of `send` and `recv`. A datagram is five little-endian 64-bit words, the four
 * fields below and a hash of them and of its length, and then a pattern that follows from the hash.
 */
#pragma once

#include "cli/common/command.h"
#include "io/endpoint.h"

#define CLI_STREAM_HEADER_SIZE 40

struct cli_stream_header {
    uint64_t began_ns; /* on the wall clock; it also tells one stream from another */
    uint64_t sent_ns;
    uint64_t number; /* from 0 */
    uint64_t total;  /* of the whole stream; 0: not known yet */
};

void cli_stream_write(uint8_t *datagram, size_t length, const struct cli_stream_header *header);

/* False unless every byte is as cli_stream_write() left it. */
bool cli_stream_read(const uint8_t *datagram, size_t length, struct cli_stream_header *header);

/* The wall clock, which is the only one that two hosts can share. */
uint64_t cli_stream_now_ns(void);

/* What both commands take. Zero: no limit. */
struct cli_stream_options {
    struct ncm_address address; /* with no zone */
    unsigned interface;         /* the index of --interface, or of the address's zone; else 0 */
    uint64_t count, duration_us;
    bool offload, json;
};

/* Prints why if it returns false. */
bool cli_stream_options(const struct cli_call *call, struct cli_stream_options *options);
