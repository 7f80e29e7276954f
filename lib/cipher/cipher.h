/*
 * Noise's two ciphers, AESGCM and ChaChaPoly, through any of several libraries. All give the same
 * bytes, so the two ends of a link need not use the same one.
 */
#pragma once

#include <endian.h>
#include <string.h>

#include "util/base.h"

#define NCM_CIPHER_KEY_SIZE 32
#define NCM_CIPHER_TAG_SIZE 16
#define NCM_CIPHER_NONCE_SIZE 12

struct ncm_cipher_library;

/* One key. All zero has none. It must not be copied. */
struct ncm_cipher {
    const struct ncm_cipher_library *library;
    void *state; /* the library's */
    uint8_t key[NCM_CIPHER_KEY_SIZE];
    bool aes;
};

/* A text and its tag, which follows the sealed bytes. `to` is `from`, or does not overlap it. */
struct ncm_cipher_text {
    uint8_t nonce[NCM_CIPHER_NONCE_SIZE];
    uint8_t *to;
    const uint8_t *from;
    size_t length;             /* without the tag */
    const uint8_t *associated; /* authenticated, and not sent */
    size_t associated_length;
};

struct ncm_cipher_library {
    const char *name;
    /* Readies it, and says whether it has both ciphers here, as far as libsodium does. */
    bool (*start)(void);
    void (*expand)(struct ncm_cipher *cipher); /* makes `state` from `key` */
    void (*wipe)(struct ncm_cipher *cipher);   /* and frees it */
    void (*seal)(const struct ncm_cipher *cipher, const struct ncm_cipher_text *text);
    bool (*open)(const struct ncm_cipher *cipher, const struct ncm_cipher_text *text);
};

/* The one that every build has. cipher/libraries.h has the others. */
extern const struct ncm_cipher_library ncm_cipher_sodium;

/* Whether this processor can have AESGCM. */
bool ncm_cipher_has_aes(void);

/* Replaces the cipher's key, if it has one. `library` has been started; NULL is libsodium. */
void ncm_cipher_set(struct ncm_cipher *cipher, const struct ncm_cipher_library *library, bool aes,
                    const uint8_t key[NCM_CIPHER_KEY_SIZE]);
void ncm_cipher_wipe(struct ncm_cipher *cipher);

/* Noise's Rekey(): gives `next` a one-way function of the key of `last`, which it may be. */
void ncm_cipher_rekey(struct ncm_cipher *next, const struct ncm_cipher *last);

/*
 * A text with no associated data, and with this number for its nonce. Noise counts big-endian for
 * AESGCM and little-endian for ChaChaPoly.
 */
static inline struct ncm_cipher_text ncm_cipher_text(const struct ncm_cipher *cipher,
                                                     uint64_t number, uint8_t *to,
                                                     const uint8_t *from, size_t length)
{
    struct ncm_cipher_text text = {.to = to, .from = from, .length = length};
    uint64_t ordered = cipher->aes ? htobe64(number) : htole64(number);

    memcpy(text.nonce + sizeof text.nonce - sizeof ordered, &ordered, sizeof ordered);
    return text;
}

/* Writes `length` bytes and a tag. The buffers are the same or do not overlap. */
void ncm_cipher_seal(const struct ncm_cipher *cipher, uint64_t number, uint8_t *sealed,
                     const uint8_t *plain, size_t length);

/* Opens `length` bytes and the tag that follows them, in place. A failure spoils the bytes. */
bool ncm_cipher_open(const struct ncm_cipher *cipher, uint64_t number, uint8_t *bytes,
                     size_t length);
