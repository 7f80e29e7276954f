#include "link/session/screen.h"

#define LINK_GAP_US (50 * NCM_MS)
#define LINK_BURST 8
/* Some 5% of a core for each kind, and yet all the neighbours may call at once. */
#define NODE_GAP_US (5 * NCM_MS)
#define NODE_BURST NCM_MAX_LINKS

void ncm_screen_set_key(struct ncm_screen *screen, const uint8_t network_key[NCM_KEY_SIZE])
{
    crypto_kdf_derive_from_key(screen->key, sizeof screen->key, 1, "ncmxcall", network_key);
}

static void make_tag(const struct ncm_screen *screen, uint8_t tag[NCM_TAG_SIZE],
                     const uint8_t *datagram, size_t length)
{
    crypto_generichash(tag, NCM_TAG_SIZE, datagram, length - NCM_TAG_SIZE, screen->key,
                       sizeof screen->key);
}

void ncm_screen_write_tag(const struct ncm_screen *screen, uint8_t *datagram, size_t length)
{
    make_tag(screen, datagram + length - NCM_TAG_SIZE, datagram, length);
}

bool ncm_screen_check_tag(const struct ncm_screen *screen, const uint8_t *datagram, size_t length)
{
    uint8_t tag[NCM_TAG_SIZE];

    make_tag(screen, tag, datagram, length);
    return crypto_verify_16(tag, datagram + length - NCM_TAG_SIZE) == 0;
}

enum ncm_call_kind ncm_screen_kind(const struct ncm_screen *screen, const uint8_t *call,
                                   bool from_expected)
{
    uint32_t mark = ncm_get32(call + NCM_CALL_AT_TAG);

    for (unsigned i = 0; i < NCM_MIN(screen->n_read, NCM_SCREEN_MEMORY); i++)
        if (screen->read[i] == mark)
            return NCM_CALL_REPEATED;
    return from_expected ? NCM_CALL_EXPECTED : NCM_CALL_ELSEWHERE;
}

bool ncm_screen_admit(struct ncm_screen *screen, struct ncm_rations *of_link, const uint8_t *call,
                      enum ncm_call_kind kind, uint64_t now_us)
{
    if (!ncm_rate_limit_allows(&of_link->of[kind], LINK_GAP_US, LINK_BURST, now_us) ||
        !ncm_rate_limit_allows(&screen->rations.of[kind], NODE_GAP_US, NODE_BURST, now_us))
        return false;
    if (kind != NCM_CALL_REPEATED)
        screen->read[screen->n_read++ % NCM_SCREEN_MEMORY] = ncm_get32(call + NCM_CALL_AT_TAG);
    return true;
}
