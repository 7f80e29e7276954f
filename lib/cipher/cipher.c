#include "cipher/cipher.h"

#include <sodium.h>
#include <string.h>

bool ncm_cipher_has_aes(void)
{
    return crypto_aead_aes256gcm_is_available();
}

void ncm_cipher_set(struct ncm_cipher *cipher, const struct ncm_cipher_library *library, bool aes,
                    const uint8_t key[NCM_CIPHER_KEY_SIZE])
{
    ncm_cipher_wipe(cipher);
    cipher->library = library ? library : &ncm_cipher_sodium;
    cipher->aes = aes;
    memcpy(cipher->key, key, sizeof cipher->key);
    cipher->library->expand(cipher);
}

void ncm_cipher_wipe(struct ncm_cipher *cipher)
{
    if (cipher->state)
        cipher->library->wipe(cipher);
    sodium_memzero(cipher, sizeof *cipher);
}

void ncm_cipher_rekey(struct ncm_cipher *next, const struct ncm_cipher *last)
{
    uint8_t key[NCM_CIPHER_KEY_SIZE + NCM_CIPHER_TAG_SIZE] = {0};

    ncm_cipher_seal(last, UINT64_MAX, key, key, NCM_CIPHER_KEY_SIZE);
    ncm_cipher_set(next, last->library, last->aes, key);
    sodium_memzero(key, sizeof key);
}

void ncm_cipher_seal(const struct ncm_cipher *cipher, uint64_t number, uint8_t *sealed,
                     const uint8_t *plain, size_t length)
{
    struct ncm_cipher_text text = ncm_cipher_text(cipher, number, sealed, plain, length);

    cipher->library->seal(cipher, &text);
}

bool ncm_cipher_open(const struct ncm_cipher *cipher, uint64_t number, uint8_t *bytes,
                     size_t length)
{
    struct ncm_cipher_text text = ncm_cipher_text(cipher, number, bytes, bytes, length);

    return cipher->library->open(cipher, &text);
}

static bool start_sodium(void)
{
    return sodium_init() >= 0;
}

static void expand_sodium(struct ncm_cipher *cipher)
{
    if (!cipher->aes)
        return;
    cipher->state = ncm_alloc(1, sizeof(crypto_aead_aes256gcm_state));
    crypto_aead_aes256gcm_beforenm(cipher->state, cipher->key);
}

static void wipe_sodium(struct ncm_cipher *cipher)
{
    sodium_memzero(cipher->state, sizeof(crypto_aead_aes256gcm_state));
    free(cipher->state);
}

static void seal_sodium(const struct ncm_cipher *cipher, const struct ncm_cipher_text *text)
{
    if (cipher->aes)
        crypto_aead_aes256gcm_encrypt_afternm(text->to, NULL, text->from, text->length,
                                              text->associated, text->associated_length, NULL,
                                              text->nonce, cipher->state);
    else
        crypto_aead_chacha20poly1305_ietf_encrypt(text->to, NULL, text->from, text->length,
                                                  text->associated, text->associated_length, NULL,
                                                  text->nonce, cipher->key);
}

static bool open_sodium(const struct ncm_cipher *cipher, const struct ncm_cipher_text *text)
{
    size_t length = text->length + NCM_CIPHER_TAG_SIZE;

    if (cipher->aes)
        return !crypto_aead_aes256gcm_decrypt_afternm(text->to, NULL, NULL, text->from, length,
                                                      text->associated, text->associated_length,
                                                      text->nonce, cipher->state);
    return !crypto_aead_chacha20poly1305_ietf_decrypt(text->to, NULL, NULL, text->from, length,
                                                      text->associated, text->associated_length,
                                                      text->nonce, cipher->key);
}

const struct ncm_cipher_library ncm_cipher_sodium = {"libsodium", start_sodium, expand_sodium,
                                                     wipe_sodium, seal_sodium,  open_sodium};
