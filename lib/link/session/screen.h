/*
 * Keeps a flood of calls from costing more than it takes to read it. A call or an answer ends with
 * a tag, a keyed BLAKE2b like WireGuard's mac1, so a stranger's is dropped after one short hash.
 *
 * A recorded call has a good tag, and to answer one costs up to five curve multiplications. So
 * answers are rationed. Each kind of call has a ration of its own, and a flood of one kind leaves
 * the others theirs.
 */
#pragma once

#include "link/format.h"
#include "util/rate_limit.h"

/* How many calls a node remembers having read. */
#define NCM_SCREEN_MEMORY 1024

enum ncm_call_kind {
    NCM_CALL_EXPECTED,  /* new, and from where the neighbour is called or was last heard */
    NCM_CALL_ELSEWHERE, /* new, and from any other endpoint */
    NCM_CALL_REPEATED,
    NCM_CALL_KINDS,
};

struct ncm_rations {
    struct ncm_rate_limit of[NCM_CALL_KINDS];
};

/* One for a node. */
struct ncm_screen {
    uint8_t key[NCM_KEY_SIZE];
    struct ncm_rations rations;
    uint64_t n_read;
    uint32_t read[NCM_SCREEN_MEMORY]; /* a ring, of the first bytes of the calls' tags */
};

void ncm_screen_set_key(struct ncm_screen *screen, const uint8_t network_key[NCM_KEY_SIZE]);

/* The tag is the end of the datagram, and within `length`. */
void ncm_screen_write_tag(const struct ncm_screen *screen, uint8_t *datagram, size_t length);
bool ncm_screen_check_tag(const struct ncm_screen *screen, const uint8_t *datagram, size_t length);

/* Of a call with a good tag. */
enum ncm_call_kind ncm_screen_kind(const struct ncm_screen *screen, const uint8_t *call,
                                   bool from_expected);

/* Whether the link's rations and the node's allow that call to be read. If so, it is remembered. */
bool ncm_screen_admit(struct ncm_screen *screen, struct ncm_rations *of_link, const uint8_t *call,
                      enum ncm_call_kind kind, uint64_t now_us);
