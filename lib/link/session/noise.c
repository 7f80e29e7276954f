#include "link/session/noise.h"

#include <string.h>

#define SIZE NCM_NOISE_KEY_SIZE

/* Seals or opens a handshake message's payload, with the hash so far for its associated data. */
static bool convert(const struct ncm_noise *noise, bool seals, uint8_t *to, const uint8_t *from,
                    size_t length)
{
    struct ncm_cipher cipher = {0};
    bool authentic = true;

    ncm_cipher_set(&cipher, &ncm_cipher_sodium, noise->aes, noise->key);

    struct ncm_cipher_text text = ncm_cipher_text(&cipher, 0, to, from, length);

    text.associated = noise->hash;
    text.associated_length = SIZE;
    if (seals)
        cipher.library->seal(&cipher, &text);
    else
        authentic = cipher.library->open(&cipher, &text);
    ncm_cipher_wipe(&cipher);
    return authentic;
}

/* Noise's HKDF(), for `count` outputs. */
static void derive(const uint8_t chain[SIZE], const uint8_t *input, size_t length,
                   uint8_t outputs[][SIZE], uint8_t count)
{
    crypto_auth_hmacsha256_state state;
    uint8_t key[SIZE];

    crypto_auth_hmacsha256(key, input, length, chain);
    for (uint8_t number = 1; number <= count; number++) {
        crypto_auth_hmacsha256_init(&state, key, SIZE);
        if (number > 1)
            crypto_auth_hmacsha256_update(&state, outputs[number - 2], SIZE);
        crypto_auth_hmacsha256_update(&state, &number, 1);
        crypto_auth_hmacsha256_final(&state, outputs[number - 1]);
    }
    sodium_memzero(key, sizeof key);
    sodium_memzero(&state, sizeof state);
}

static void mix_hash(struct ncm_noise *noise, const uint8_t *data, size_t length)
{
    crypto_hash_sha256_state state;

    crypto_hash_sha256_init(&state);
    crypto_hash_sha256_update(&state, noise->hash, SIZE);
    crypto_hash_sha256_update(&state, data, length);
    crypto_hash_sha256_final(&state, noise->hash);
}

/* MixKey(), or MixKeyAndHash(). */
static void mix_key(struct ncm_noise *noise, const uint8_t input[SIZE], bool and_hash)
{
    uint8_t outputs[3][SIZE];
    uint8_t count = and_hash ? 3 : 2;

    derive(noise->chain, input, SIZE, outputs, count);
    memcpy(noise->chain, outputs[0], SIZE);
    if (and_hash)
        mix_hash(noise, outputs[1], SIZE);
    memcpy(noise->key, outputs[count - 1], SIZE);
    sodium_memzero(outputs, sizeof outputs);
}

static bool mix_dh(struct ncm_noise *noise, const uint8_t secret[SIZE], const uint8_t remote[SIZE])
{
    uint8_t shared[SIZE];

    if (crypto_scalarmult(shared, secret, remote) != 0)
        return false;
    mix_key(noise, shared, false);
    sodium_memzero(shared, sizeof shared);
    return true;
}

/* A message's tokens from "e" on. */
static bool mix_tokens(struct ncm_noise *noise, const uint8_t ephemeral[SIZE], bool writing)
{
    bool second = noise->wrote && noise->read;

    mix_hash(noise, ephemeral, SIZE);
    mix_key(noise, ephemeral, false);
    if (second && !mix_dh(noise, noise->secret, noise->remote))
        return false;
    if (!noise->has_statics)
        return true;
    /* "es" and "se" both join the writer's ephemeral key with the reader's static one. */
    if (!(writing ? mix_dh(noise, noise->secret, noise->static_remote)
                  : mix_dh(noise, noise->static_secret, noise->remote)))
        return false;
    return second || mix_dh(noise, noise->static_secret, noise->static_remote);
}

void ncm_noise_start(struct ncm_noise *noise, const struct ncm_noise_setup *setup)
{
    char name[2 * SIZE] = "";

    snprintf(name, sizeof name, "Noise_%spsk0_25519_%s_SHA256", setup->private_key ? "KK" : "NN",
             setup->aes ? "AESGCM" : "ChaChaPoly");
    *noise = (struct ncm_noise){.aes = setup->aes, .initiator = setup->initiator};
    if (strlen(name) <= SIZE)
        memcpy(noise->hash, name, SIZE);
    else
        crypto_hash_sha256(noise->hash, (const uint8_t *)name, strlen(name));
    memcpy(noise->chain, noise->hash, SIZE);
    mix_hash(noise, setup->prologue, setup->prologue_length);
    if (setup->private_key) {
        noise->has_statics = true;
        memcpy(noise->static_secret, setup->private_key, SIZE);
        memcpy(noise->static_remote, setup->remote_key, SIZE);
        mix_hash(noise, setup->initiator ? setup->public_key : setup->remote_key, SIZE);
        mix_hash(noise, setup->initiator ? setup->remote_key : setup->public_key, SIZE);
    }
    mix_key(noise, setup->psk, true);
}

bool ncm_noise_write(struct ncm_noise *noise, const uint8_t secret[SIZE], uint8_t *message,
                     const uint8_t *payload, size_t length)
{
    noise->wrote = true;
    memcpy(noise->secret, secret, SIZE);
    if (crypto_scalarmult_base(message, secret) != 0 || !mix_tokens(noise, message, true))
        return false;
    convert(noise, true, message + SIZE, payload, length);
    mix_hash(noise, message + SIZE, length + NCM_NOISE_TAG_SIZE);
    return true;
}

bool ncm_noise_read(struct ncm_noise *noise, const uint8_t *message, uint8_t *payload,
                    size_t length)
{
    noise->read = true;
    memcpy(noise->remote, message, SIZE);
    if (!mix_tokens(noise, message, false))
        return false;
    bool authentic = convert(noise, false, payload, message + SIZE, length);

    mix_hash(noise, message + SIZE, length + NCM_NOISE_TAG_SIZE);
    return authentic;
}

void ncm_noise_split(const struct ncm_noise *noise, const struct ncm_cipher_library *library,
                     struct ncm_cipher *send, struct ncm_cipher *receive)
{
    uint8_t keys[2][SIZE];

    derive(noise->chain, noise->hash, 0, keys, 2);
    ncm_cipher_set(send, library, noise->aes, keys[!noise->initiator]);
    ncm_cipher_set(receive, library, noise->aes, keys[noise->initiator]);
    sodium_memzero(keys, sizeof keys);
}
