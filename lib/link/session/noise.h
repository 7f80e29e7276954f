/* Noise_NNpsk0_25519_AESGCM_SHA256 and Noise_NNpsk0_25519_ChaChaPoly_SHA256, on libsodium. */
#pragma once

#include "util/base.h"

#include <sodium.h>

#define NCM_NOISE_KEY_SIZE 32
#define NCM_NOISE_TAG_SIZE 16
/* What a handshake message adds to its payload: an ephemeral public key first, a tag last. */
#define NCM_NOISE_OVERHEAD (NCM_NOISE_KEY_SIZE + NCM_NOISE_TAG_SIZE)

struct ncm_cipher {
    crypto_aead_aes256gcm_state expanded;
    uint8_t key[NCM_NOISE_KEY_SIZE];
    bool aes;
};

/* Writes `length` bytes and a tag. The buffers are the same or do not overlap. */
void ncm_cipher_seal(const struct ncm_cipher *cipher, uint64_t nonce, uint8_t *sealed,
                     const uint8_t *plain, size_t length);

/* Opens `length` bytes and the tag that follows them, in place. */
bool ncm_cipher_open(const struct ncm_cipher *cipher, uint64_t nonce, uint8_t *text, size_t length);

/* Noise's Rekey(): replaces the key with a one-way function of it. */
void ncm_cipher_rekey(struct ncm_cipher *cipher);

/* A handshake under way. It holds secrets: wipe it. */
struct ncm_noise {
    bool aes;
    bool wrote, read, initiator;
    uint8_t hash[NCM_NOISE_KEY_SIZE];
    uint8_t chain[NCM_NOISE_KEY_SIZE];
    uint8_t key[NCM_NOISE_KEY_SIZE];
    uint8_t secret[NCM_NOISE_KEY_SIZE]; /* our ephemeral key */
    uint8_t remote[NCM_NOISE_KEY_SIZE]; /* the other end's */
};

/* The initiator then writes and reads; the responder reads and writes. */
void ncm_noise_start(struct ncm_noise *noise, bool aes, const uint8_t psk[NCM_NOISE_KEY_SIZE],
                     const uint8_t *prologue, size_t length);

/* `length` is the payload's. Both fail on a weak key, and reading on a wrong tag. */
bool ncm_noise_write(struct ncm_noise *noise, const uint8_t secret[NCM_NOISE_KEY_SIZE],
                     uint8_t *message, const uint8_t *payload, size_t length);
bool ncm_noise_read(struct ncm_noise *noise, const uint8_t *message, uint8_t *payload,
                    size_t length);

void ncm_noise_split(const struct ncm_noise *noise, struct ncm_cipher *send,
                     struct ncm_cipher *receive);
