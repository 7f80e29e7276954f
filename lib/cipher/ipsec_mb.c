/* The ciphers through Intel's Multi-Buffer Crypto for IPsec, which runs on any x86-64 with AES. */
#include "cipher/backends.h"

#ifdef NCM_HAVE_IPSEC_MB
#include <intel-ipsec-mb.h>
#include <sodium.h>
#include <stdalign.h>
#include <stdlib.h>

/* A table of the functions for this processor. It lasts as long as the process. */
static IMB_MGR *manager;

static bool has(uint64_t features)
{
    return (imb_get_feature_flags() & features) == features;
}

static bool start(void)
{
    if (manager)
        return true;
    /* The table's layout changes between minor versions that have one soname. */
    if (imb_get_version() >> 8 != IMB_VERSION_NUM >> 8 || !ncm_cipher_has_aes() ||
        !has(IMB_FEATURE_SSE4_2))
        return false;

    IMB_MGR *made = alloc_mb_mgr(0);

    if (!made)
        return false;
    /* Without VAES, AVX-512 does nothing for AES but lower the processor's clock. */
    if (has(IMB_FEATURE_AVX512_SKX) && !has(IMB_FEATURE_VAES))
        init_mb_mgr_avx2(made);
    else
        init_mb_mgr_auto(made, NULL);
    if (imb_get_errno(made))
        free_mb_mgr(made);
    else
        manager = made;
    return manager;
}

static void expand(struct ncm_cipher *cipher)
{
    if (!cipher->aes)
        return;
    cipher->state = aligned_alloc(alignof(struct gcm_key_data), sizeof(struct gcm_key_data));
    if (!cipher->state)
        abort();
    IMB_AES256_GCM_PRE(manager, cipher->key, cipher->state);
}

static void wipe(struct ncm_cipher *cipher)
{
    sodium_memzero(cipher->state, sizeof(struct gcm_key_data));
    free(cipher->state);
}

static void run_chacha(const struct ncm_cipher *cipher, const struct ncm_cipher_text *text,
                       bool seals, uint8_t *tag)
{
    struct chacha20_poly1305_context_data context;

    IMB_CHACHA20_POLY1305_INIT(manager, cipher->key, &context, text->nonce, text->associated,
                               text->associated_length);
    if (seals) {
        IMB_CHACHA20_POLY1305_ENC_UPDATE(manager, cipher->key, &context, text->to, text->from,
                                         text->length);
        IMB_CHACHA20_POLY1305_ENC_FINALIZE(manager, &context, tag, NCM_CIPHER_TAG_SIZE);
    } else {
        IMB_CHACHA20_POLY1305_DEC_UPDATE(manager, cipher->key, &context, text->to, text->from,
                                         text->length);
        IMB_CHACHA20_POLY1305_DEC_FINALIZE(manager, &context, tag, NCM_CIPHER_TAG_SIZE);
    }
}

static void seal(const struct ncm_cipher *cipher, const struct ncm_cipher_text *text)
{
    struct gcm_context_data context;

    if (cipher->aes)
        IMB_AES256_GCM_ENC(manager, cipher->state, &context, text->to, text->from, text->length,
                           text->nonce, text->associated, text->associated_length,
                           text->to + text->length, NCM_CIPHER_TAG_SIZE);
    else
        run_chacha(cipher, text, true, text->to + text->length);
}

/* The library only computes the tag. Should it refuse to, no tag may pass for that one. */
static bool unseal(const struct ncm_cipher *cipher, const struct ncm_cipher_text *text)
{
    const uint8_t *given = text->from + text->length;
    uint8_t tag[NCM_CIPHER_TAG_SIZE] = {(uint8_t)~given[0]};
    struct gcm_context_data context;

    if (cipher->aes)
        IMB_AES256_GCM_DEC(manager, cipher->state, &context, text->to, text->from, text->length,
                           text->nonce, text->associated, text->associated_length, tag, sizeof tag);
    else
        run_chacha(cipher, text, false, tag);
    return crypto_verify_16(tag, given) == 0;
}

const struct ncm_cipher_library ncm_cipher_ipsec_mb = {"ipsec-mb", start, expand,
                                                       wipe,       seal,  unseal};
#endif
