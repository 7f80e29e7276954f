#include "fuzz.h"

#include <assert.h>
#include <string.h>

#include "config/key.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t key[NCM_KEY_SIZE], again[NCM_KEY_SIZE];
    char text[NCM_KEY_TEXT_SIZE];
    struct ncm_error error;
    bool decoded;

    if (!ncm_key_parse(key, data, size, "network.key", &error))
        return 0;
    ncm_key_encode(text, key);
    decoded = ncm_key_decode(again, text);
    assert(decoded && memcmp(key, again, sizeof key) == 0);
    return 0;
}
