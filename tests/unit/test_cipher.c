/* The cipher libraries against each other. test_noise.c has them against published vectors. */
#include "support/link_test.h"

#include "cipher/libraries.h"
#include "daemon/cipher_race.h"
#include "link/state.h"

#include <string.h>

enum {
    LONGEST = 9000,
    SIZE = LONGEST + NCM_CIPHER_TAG_SIZE + 64,
    GUARD = 0xa5,
};

#define EACH_LIBRARY(library)                                                                      \
    for (unsigned library##_at = 0; ncm_cipher_library(library##_at); library##_at++)              \
        for (const struct ncm_cipher_library *(library) = ncm_cipher_library(library##_at);        \
             (library) && (library)->start(); (library) = NULL)

static void fill(uint8_t *bytes, size_t length, struct ncm_rng *rng)
{
    for (size_t i = 0; i < length; i++)
        bytes[i] = (uint8_t)ncm_rng_next(rng);
}

static void compare_text(const struct ncm_cipher *reference, const struct ncm_cipher *tried,
                         size_t length, struct ncm_rng *rng)
{
    static uint8_t plain[SIZE], right[SIZE], room[SIZE];
    uint8_t *made = room + ncm_rng_below(rng, 32);
    uint64_t number = ncm_rng_next(rng) >> ncm_rng_below(rng, 64);
    size_t sealed = length + NCM_CIPHER_TAG_SIZE;

    fill(plain, length, rng);
    ncm_cipher_seal(reference, number, right, plain, length);
    made[sealed] = GUARD;
    ncm_cipher_seal(tried, number, made, plain, length);
    assert_memory_equal(made, right, sealed);
    assert_true(ncm_cipher_open(tried, number, made, length));
    assert_memory_equal(made, plain, length);
    ncm_cipher_seal(tried, number, made, made, length);
    assert_memory_equal(made, right, sealed);
    assert_int_equal(made[sealed], GUARD);

    assert_false(ncm_cipher_open(tried, number + 1, made, length));
    memcpy(made, right, sealed);
    made[ncm_rng_below(rng, (uint32_t)sealed)] ^= (uint8_t)(1 << ncm_rng_below(rng, 8));
    assert_false(ncm_cipher_open(tried, number, made, length));
    right[length + length % NCM_CIPHER_TAG_SIZE] ^= 1;
    assert_false(ncm_cipher_open(tried, number, right, length));
}

static void each_library_gives_libsodiums_bytes_and_refuses_any_others(void **state)
{
    struct ncm_cipher reference = {0}, tried = {0};
    struct ncm_rng rng = {1};
    uint8_t key[NCM_CIPHER_KEY_SIZE];

    (void)state;
    EACH_LIBRARY (library) {
        for (unsigned aes = 0; aes <= ncm_cipher_has_aes(); aes++) {
            fill(key, sizeof key, &rng);
            ncm_cipher_set(&reference, NULL, aes, key);
            ncm_cipher_set(&tried, library, aes, key);
            for (size_t length = 0; length <= LONGEST; length += length < 2100 ? 1 : 23) {
                compare_text(&reference, &tried, length, &rng);
                if (length % 100 == 0) {
                    ncm_cipher_rekey(&reference, &reference);
                    ncm_cipher_rekey(&tried, &tried);
                }
            }
        }
    }
    ncm_cipher_wipe(&reference);
    ncm_cipher_wipe(&tried);
}

static void carry_between(const struct ncm_cipher_library *a, const struct ncm_cipher_library *b,
                          bool aes)
{
    struct link_pair pair;

    pair_init(&pair, 1, LAN_US);
    pair.a.cipher_library = a;
    pair.b.cipher_library = b;
    pair_start(&pair.a);
    pair_start(&pair.b);
    pair.a.links->has_aes &= aes;
    pair_run(&pair, NCM_SECOND);
    CHECK(pair, pair.a.links->links[PAIR_LINK]->output.session->send.library == a);
    CHECK(pair, pair.b.links->links[PAIR_LINK]->output.session->receive[1].library == b);
    CHECK(pair, stream_run(&pair, (struct link_stream){.count = 200, .gap_us = 100}).lost == 0);
    CHECK(pair, pair_drops(&pair.a, NCM_LINK_DROP_FORGED) == 0);
    CHECK(pair, pair_drops(&pair.b, NCM_LINK_DROP_FORGED) == 0);
    pair_free(&pair);
}

static void the_ends_of_a_link_may_have_any_two_libraries(void **state)
{
    (void)state;
    EACH_LIBRARY (a) {
        EACH_LIBRARY (b) {
            carry_between(a, b, true);
            carry_between(a, b, false);
        }
    }
}

static void seal_wrongly(const struct ncm_cipher *cipher, const struct ncm_cipher_text *text)
{
    ncm_cipher_sodium.seal(cipher, text);
    text->to[text->length] ^= 1;
}

static bool open_anything(const struct ncm_cipher *cipher, const struct ncm_cipher_text *text)
{
    ncm_cipher_sodium.open(cipher, text);
    return true;
}

static void a_library_that_errs_is_not_used(void **state)
{
    struct ncm_cipher_library wrong = ncm_cipher_sodium, credulous = ncm_cipher_sodium;

    (void)state;
    wrong.seal = seal_wrongly;
    credulous.open = open_anything;
    assert_false(ncm_cipher_library_works(&wrong));
    assert_false(ncm_cipher_library_works(&credulous));
    EACH_LIBRARY (library)
        assert_true(ncm_cipher_library_works(library));
    assert_true(ncm_cipher_library_works(cipher_race_winner()));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_library_gives_libsodiums_bytes_and_refuses_any_others),
        cmocka_unit_test(the_ends_of_a_link_may_have_any_two_libraries),
        cmocka_unit_test(a_library_that_errs_is_not_used),
    };

    return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
