/* An IP address and a prefix length, as in 10.77.0.1/24. */
#pragma once

#include "model/address.h"

#define NCM_PREFIX_TEXT_SIZE (NCM_IP_TEXT_SIZE + 4)

/* The families are kept apart: ::/0 covers no IPv4 address, and ::ffff:0:0/96 is plain IPv6. */
struct ncm_prefix {
    uint8_t ip[16]; /* IPv4 takes the first four bytes, and leaves the rest zero */
    uint8_t length; /* in bits */
    bool v6;
};

static inline unsigned ncm_prefix_most_bits(const struct ncm_prefix *prefix)
{
    return prefix->v6 ? 128 : 32;
}

static inline bool ncm_prefix_equal(const struct ncm_prefix *a, const struct ncm_prefix *b)
{
    return a->v6 == b->v6 && a->length == b->length && memcmp(a->ip, b->ip, sizeof a->ip) == 0;
}

/* The one address, as a /32 or a /128. */
static inline struct ncm_prefix ncm_prefix_host(struct ncm_prefix prefix)
{
    prefix.length = (uint8_t)ncm_prefix_most_bits(&prefix);
    return prefix;
}

/* The prefix of this length that holds the address, with the bits after it cleared. */
struct ncm_prefix ncm_prefix_cut(struct ncm_prefix prefix, unsigned length);

/* Whether every address of `inner` lies in `outer`. */
bool ncm_prefix_covers(const struct ncm_prefix *outer, const struct ncm_prefix *inner);

/* Returns `text`. */
const char *ncm_prefix_text(char text[NCM_PREFIX_TEXT_SIZE], const struct ncm_prefix *prefix);
