#include "model/keys.h"

#include <sodium.h>

bool ncm_node_key_equal(const struct ncm_node_key *a, const struct ncm_node_key *b)
{
    return a->given == b->given && sodium_memcmp(a->bytes, b->bytes, NCM_KEY_SIZE) == 0;
}

struct ncm_node_key ncm_node_key_public(const struct ncm_node_key *private_key)
{
    struct ncm_node_key key = {0};

    key.given = private_key->given && crypto_scalarmult_base(key.bytes, private_key->bytes) == 0;
    return key;
}

bool ncm_node_key_is_weak(const struct ncm_node_key *public_key)
{
    static const uint8_t any_secret[NCM_KEY_SIZE] = {1};
    uint8_t shared[NCM_KEY_SIZE];

    return crypto_scalarmult(shared, any_secret, public_key->bytes) != 0;
}
