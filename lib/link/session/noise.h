/*
 * Two Noise handshakes on libsodium, each with 25519, AESGCM or ChaChaPoly, and SHA256:
 *
 *   NNpsk0             KKpsk0, where each end knows the other's static key
 *     -> psk, e          -> psk, e, es, ss
 *     <- e, ee           <- e, ee, se
 */
#pragma once

#include "cipher/cipher.h"

#include <sodium.h>

#define NCM_NOISE_KEY_SIZE NCM_CIPHER_KEY_SIZE
#define NCM_NOISE_TAG_SIZE NCM_CIPHER_TAG_SIZE
/* What a handshake message adds to its payload: an ephemeral public key first, a tag last. */
#define NCM_NOISE_OVERHEAD (NCM_NOISE_KEY_SIZE + NCM_NOISE_TAG_SIZE)

/* A handshake under way. It holds secrets: wipe it. */
struct ncm_noise {
    bool aes, initiator, has_statics;
    bool wrote, read;
    uint8_t hash[NCM_NOISE_KEY_SIZE];
    uint8_t chain[NCM_NOISE_KEY_SIZE];
    uint8_t key[NCM_NOISE_KEY_SIZE];
    uint8_t secret[NCM_NOISE_KEY_SIZE]; /* our ephemeral key */
    uint8_t remote[NCM_NOISE_KEY_SIZE]; /* the other end's */
    uint8_t static_secret[NCM_NOISE_KEY_SIZE], static_remote[NCM_NOISE_KEY_SIZE];
};

struct ncm_noise_setup {
    bool aes, initiator;
    const uint8_t *psk;
    /* Our static key pair, and the other end's public key. All NULL for NNpsk0. */
    const uint8_t *private_key, *public_key, *remote_key;
    const uint8_t *prologue;
    size_t prologue_length;
};

/* The initiator then writes and reads; the responder reads and writes. */
void ncm_noise_start(struct ncm_noise *noise, const struct ncm_noise_setup *setup);

/* `length` is the payload's. Both fail on a weak key, and reading on a wrong tag. */
bool ncm_noise_write(struct ncm_noise *noise, const uint8_t secret[NCM_NOISE_KEY_SIZE],
                     uint8_t *message, const uint8_t *payload, size_t length);
bool ncm_noise_read(struct ncm_noise *noise, const uint8_t *message, uint8_t *payload,
                    size_t length);

/* Sets the two ciphers, as ncm_cipher_set() does. */
void ncm_noise_split(const struct ncm_noise *noise, const struct ncm_cipher_library *library,
                     struct ncm_cipher *send, struct ncm_cipher *receive);
