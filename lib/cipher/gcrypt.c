/* The ciphers through libgcrypt, which has vector code for most processors. */
#include "cipher/backends.h"

#ifdef NCM_HAVE_GCRYPT
#include <gcrypt.h>
#include <stdlib.h>

static gcry_error_t open_handle(gcry_cipher_hd_t *handle, bool aes)
{
    return aes ? gcry_cipher_open(handle, GCRY_CIPHER_AES256, GCRY_CIPHER_MODE_GCM, 0)
               : gcry_cipher_open(handle, GCRY_CIPHER_CHACHA20, GCRY_CIPHER_MODE_POLY1305, 0);
}

static bool offers(bool aes)
{
    gcry_cipher_hd_t handle;

    if (open_handle(&handle, aes))
        return false;
    gcry_cipher_close(handle);
    return true;
}

/* In FIPS mode it has no ChaCha20. */
static bool start(void)
{
    if (!gcry_check_version(NULL))
        return false;
    gcry_control(GCRYCTL_DISABLE_SECMEM, 0);
    gcry_control(GCRYCTL_INITIALIZATION_FINISHED, 0);
    return offers(true) && offers(false);
}

/* Only a lack of memory can fail these calls, and a packet must never leave unsealed. */
static void require(gcry_error_t error)
{
    if (error) {
        fprintf(stderr, "libgcrypt failed: %s\n", gcry_strerror(error));
        abort();
    }
}

static void expand(struct ncm_cipher *cipher)
{
    gcry_cipher_hd_t handle;

    require(open_handle(&handle, cipher->aes));
    require(gcry_cipher_setkey(handle, cipher->key, sizeof cipher->key));
    cipher->state = handle;
}

static void wipe(struct ncm_cipher *cipher)
{
    gcry_cipher_close(cipher->state);
}

static gcry_cipher_hd_t begin(const struct ncm_cipher *cipher, const struct ncm_cipher_text *text)
{
    require(gcry_cipher_setiv(cipher->state, text->nonce, sizeof text->nonce));
    if (text->associated_length)
        require(gcry_cipher_authenticate(cipher->state, text->associated, text->associated_length));
    return cipher->state;
}

static void seal(const struct ncm_cipher *cipher, const struct ncm_cipher_text *text)
{
    gcry_cipher_hd_t handle = begin(cipher, text);

    require(gcry_cipher_encrypt(handle, text->to, text->length, text->from, text->length));
    require(gcry_cipher_gettag(handle, text->to + text->length, NCM_CIPHER_TAG_SIZE));
}

static bool unseal(const struct ncm_cipher *cipher, const struct ncm_cipher_text *text)
{
    gcry_cipher_hd_t handle = begin(cipher, text);

    return !gcry_cipher_decrypt(handle, text->to, text->length, text->from, text->length) &&
           !gcry_cipher_checktag(handle, text->from + text->length, NCM_CIPHER_TAG_SIZE);
}

const struct ncm_cipher_library ncm_cipher_gcrypt = {"libgcrypt", start, expand,
                                                     wipe,        seal,  unseal};
#endif
