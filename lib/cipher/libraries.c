#include "cipher/libraries.h"

#include <string.h>

#include "cipher/backends.h"

/* Longer than the widest vector loop of any, and no multiple of a block. */
#define SAMPLE_SIZE 1237

static const struct ncm_cipher_library *const libraries[] = {
    &ncm_cipher_sodium,
#ifdef NCM_HAVE_GCRYPT
    &ncm_cipher_gcrypt,
#endif
#ifdef NCM_HAVE_IPSEC_MB
    &ncm_cipher_ipsec_mb,
#endif
};

const struct ncm_cipher_library *ncm_cipher_library(unsigned index)
{
    return index < NCM_COUNT(libraries) ? libraries[index] : NULL;
}

static bool agrees(const struct ncm_cipher_library *library, bool aes)
{
    uint8_t plain[SAMPLE_SIZE], right[SAMPLE_SIZE + NCM_CIPHER_TAG_SIZE], made[sizeof right];
    struct ncm_cipher reference = {0}, tried = {0};

    for (size_t i = 0; i < sizeof plain; i++)
        plain[i] = (uint8_t)(i * 7);
    ncm_cipher_set(&reference, &ncm_cipher_sodium, aes, plain);
    ncm_cipher_set(&tried, library, aes, plain);
    ncm_cipher_seal(&reference, 1, right, plain, sizeof plain);
    ncm_cipher_seal(&tried, 1, made, plain, sizeof plain);

    bool sound = memcmp(made, right, sizeof right) == 0 &&
                 ncm_cipher_open(&tried, 1, made, sizeof plain) &&
                 memcmp(made, plain, sizeof plain) == 0;

    right[0] ^= 1;
    sound = sound && !ncm_cipher_open(&tried, 1, right, sizeof plain);
    ncm_cipher_wipe(&reference);
    ncm_cipher_wipe(&tried);
    return sound;
}

bool ncm_cipher_library_works(const struct ncm_cipher_library *library)
{
    return ncm_cipher_sodium.start() && library->start() && agrees(library, false) &&
           (!ncm_cipher_has_aes() || agrees(library, true));
}
