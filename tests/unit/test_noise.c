/* The handshakes and the ciphers against Cacophony's published vectors. */
#include "support/test.h"

#include "cipher/libraries.h"
#include "link/session/noise.h"

#include <jansson.h>
#include <string.h>

struct bytes {
    uint8_t data[256];
    size_t length;
};

static struct bytes hex(const json_t *string)
{
    struct bytes bytes;

    assert_true(json_is_string(string));
    assert_int_equal(sodium_hex2bin(bytes.data, sizeof bytes.data, json_string_value(string),
                                    json_string_length(string), NULL, &bytes.length, NULL),
                     0);
    return bytes;
}

static struct bytes field(const json_t *object, const char *key)
{
    return hex(json_object_get(object, key));
}

static void check_vector(const json_t *vector, bool aes, const struct ncm_cipher_library *library)
{
    const json_t *messages = json_object_get(vector, "messages");
    struct bytes psk = hex(json_array_get(json_object_get(vector, "init_psks"), 0));
    struct bytes prologue = field(vector, "init_prologue");
    struct bytes secrets[] = {field(vector, "init_ephemeral"), field(vector, "resp_ephemeral")};
    struct bytes hash = field(vector, "handshake_hash");
    struct ncm_noise ends[2];
    struct ncm_cipher send[2] = {0}, receive[2] = {0};

    for (size_t i = 0; i < 2; i++) {
        static const char *const statics[] = {"init_static", "resp_static"};
        static const char *const remotes[] = {"init_remote_static", "resp_remote_static"};
        struct ncm_noise_setup setup = {.aes = aes,
                                        .initiator = i == 0,
                                        .psk = psk.data,
                                        .prologue = prologue.data,
                                        .prologue_length = prologue.length};
        struct bytes private_key, public_key, remote_key;

        if (json_object_get(vector, statics[i])) {
            private_key = field(vector, statics[i]);
            public_key = field(vector, remotes[1 - i]);
            remote_key = field(vector, remotes[i]);
            setup.private_key = private_key.data;
            setup.public_key = public_key.data;
            setup.remote_key = remote_key.data;
        }
        ncm_noise_start(&ends[i], &setup);
    }
    assert_true(json_array_size(messages) > 3);
    for (size_t i = 0; i < json_array_size(messages); i++) {
        struct bytes plain = field(json_array_get(messages, i), "payload");
        struct bytes sealed = field(json_array_get(messages, i), "ciphertext");
        size_t from = i % 2, to = 1 - from;
        uint8_t made[sizeof sealed.data], read[sizeof sealed.data];

        if (i < 2) {
            assert_true(
                ncm_noise_write(&ends[from], secrets[from].data, made, plain.data, plain.length));
            assert_true(ncm_noise_read(&ends[to], sealed.data, read, plain.length));
        } else {
            assert_memory_equal(ends[from].hash, hash.data, hash.length);
            ncm_noise_split(&ends[from], library, &send[from], &receive[from]);
            ncm_noise_split(&ends[to], library, &send[to], &receive[to]);
            ncm_cipher_seal(&send[from], i / 2 - 1, made, plain.data, plain.length);
            memcpy(read, sealed.data, sealed.length);
            assert_true(ncm_cipher_open(&receive[to], i / 2 - 1, read, plain.length));
        }
        assert_memory_equal(made, sealed.data, sealed.length);
        assert_memory_equal(read, plain.data, plain.length);
    }
    for (size_t i = 0; i < 2; i++) {
        ncm_cipher_wipe(&send[i]);
        ncm_cipher_wipe(&receive[i]);
    }
}

static void check_protocol(const json_t *file, const char *name, bool aes)
{
    const json_t *vectors = json_object_get(file, "vectors");
    unsigned found = 0;

    for (size_t i = 0; i < json_array_size(vectors); i++) {
        const json_t *vector = json_array_get(vectors, i);

        if (strcmp(json_string_value(json_object_get(vector, "protocol_name")), name) == 0) {
            for (unsigned l = 0; ncm_cipher_library(l); l++)
                if (ncm_cipher_library(l)->start())
                    check_vector(vector, aes, ncm_cipher_library(l));
            found++;
        }
    }
    assert_true(found > 0);
}

static void aesgcm_matches_the_vectors(void **state)
{
    json_t **files = *state;

    if (!ncm_cipher_has_aes())
        skip();
    check_protocol(files[0], "Noise_NNpsk0_25519_AESGCM_SHA256", true);
    check_protocol(files[1], "Noise_KKpsk0_25519_AESGCM_SHA256", true);
}

static void chachapoly_matches_the_vectors(void **state)
{
    json_t **files = *state;

    check_protocol(files[0], "Noise_NNpsk0_25519_ChaChaPoly_SHA256", false);
    check_protocol(files[1], "Noise_KKpsk0_25519_ChaChaPoly_SHA256", false);
}

int main(void)
{
    json_t *nn = json_load_file(test_data_path("vectors/noise-nnpsk0.json"), 0, NULL);
    json_t *files[] = {nn, json_load_file(test_data_path("vectors/noise-kkpsk0.json"), 0, NULL)};
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(aesgcm_matches_the_vectors, files),
        cmocka_unit_test_prestate(chachapoly_matches_the_vectors, files),
    };
    int failed = sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);

    json_decref(files[0]);
    json_decref(files[1]);
    return failed;
}
