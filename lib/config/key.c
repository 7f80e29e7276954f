#include "config/key.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#include "config/text.h"

bool ncm_key_decode(uint8_t key[NCM_KEY_SIZE], const char *text)
{
    uint8_t decoded[NCM_KEY_SIZE];
    size_t length = 0;
    bool valid = sodium_base642bin(decoded, sizeof decoded, text, strlen(text), NULL, &length, NULL,
                                   sodium_base64_VARIANT_ORIGINAL) == 0 &&
                 length == NCM_KEY_SIZE;

    if (valid && key)
        memcpy(key, decoded, NCM_KEY_SIZE);
    sodium_memzero(decoded, sizeof decoded);
    return valid;
}

void ncm_key_encode(char text[NCM_KEY_TEXT_SIZE], const uint8_t key[NCM_KEY_SIZE])
{
    sodium_bin2base64(text, NCM_KEY_TEXT_SIZE, key, NCM_KEY_SIZE, sodium_base64_VARIANT_ORIGINAL);
}

bool ncm_parse_public_key(const char *text, struct ncm_node_key *key, struct ncm_error *error)
{
    if (!ncm_key_decode(key->bytes, text))
        return ncm_fail(error,
                        "expected the %d base64 characters that \"ncmix keygen --node\" printed on "
                        "the neighbour",
                        NCM_KEY_TEXT_SIZE - 1);
    key->given = true;
    return !ncm_node_key_is_weak(key) ||
           ncm_fail(error, "no private key has this one; give what \"ncmix keygen --node\" printed "
                           "on the neighbour");
}

bool ncm_key_parse(uint8_t key[NCM_KEY_SIZE], const void *bytes, size_t length, const char *path,
                   struct ncm_error *error)
{
    char *text = ncm_text_decode(bytes, length, path, error);
    size_t size;
    bool valid;

    if (!text)
        return false;
    size = strlen(text);
    valid = ncm_key_decode(key, ncm_text_trim(text));
    sodium_memzero(text, size);
    free(text);
    return valid || ncm_fail(error,
                             "%s: is not a key: expected one line of %d base64 characters, as "
                             "\"ncmix keygen\" writes",
                             path, NCM_KEY_TEXT_SIZE - 1);
}
