/* What a node proves itself with, and what it knows a neighbour by. */
#pragma once

#include "model/limits.h"

/* One half of an X25519 key pair. */
struct ncm_node_key {
    bool given; /* if not, the bytes are zero */
    uint8_t bytes[NCM_KEY_SIZE];
};

/* A node's secrets: wipe them. */
struct ncm_keys {
    uint8_t network[NCM_KEY_SIZE];
    struct ncm_node_key private_key;
};

/* In constant time. */
bool ncm_node_key_equal(const struct ncm_node_key *a, const struct ncm_node_key *b);

/* The other half of a private key. */
struct ncm_node_key ncm_node_key_public(const struct ncm_node_key *private_key);

/* Whether it is one of the few public keys that no private key has, and anybody can pose as. */
bool ncm_node_key_is_weak(const struct ncm_node_key *public_key);
