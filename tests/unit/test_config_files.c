/* What a path may lead to: key files and their modes, and things that are not files at all. */
#include "support/test.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/config.h"

#define KEY "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="

static char folder[] = "/tmp/ncmix-test-XXXXXX", path[64];
static struct ncm_node_config config;
static struct ncm_network network;
static struct ncm_error error;
static uint8_t key[NCM_KEY_SIZE];

static int make_folder(void **state)
{
    (void)state;
    return mkdtemp(folder) && snprintf(path, sizeof path, "%s/file", folder) > 0 ? 0 : -1;
}

static int remove_folder(void **state)
{
    (void)state;
    unlink(path);
    return rmdir(folder);
}

static void write_file(const char *text, mode_t mode)
{
    FILE *out;

    unlink(path);
    out = fopen(path, "w");
    assert_non_null(out);
    fputs(text, out);
    fclose(out);
    assert_int_equal(chmod(path, mode), 0);
}

static void refused(bool loaded, const char *cause)
{
    assert_false(loaded);
    if (!strstr(error.text, cause) || strstr(error.text, "AAECAwQF"))
        fail_msg("expected \"%s\", got \"%s\"", cause, error.text);
}

static void a_key_is_one_line_of_base64(void **state)
{
    static const char *const good[] = {KEY, KEY "\n", "\ufeff " KEY "\r\n\r\n"};
    static const char *const bad[] = {"", "AAECAwQF\n", KEY "\n" KEY "\n", "AAAA" KEY, KEY "x"};

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(good); i++) {
        memset(key, 0xff, sizeof key);
        write_file(good[i], 0600);
        assert_true(ncm_key_load(key, path, &error));
        for (unsigned byte = 0; byte < NCM_KEY_SIZE; byte++)
            assert_int_equal(key[byte], byte);
    }
    for (size_t i = 0; i < NCM_COUNT(bad); i++) {
        write_file(bad[i], 0600);
        refused(ncm_key_load(key, path, &error), "is not a key");
    }
}

static void only_a_systemd_credential_may_have_the_group_bit(void **state)
{
    (void)state;
    write_file(KEY, 0400);
    assert_true(ncm_key_load(key, path, &error));
    write_file(KEY, 0440);
    setenv("CREDENTIALS_DIRECTORY", "/tmp", 1);
    refused(ncm_key_load(key, path, &error), "(mode 0440); run: chmod 600");
    setenv("CREDENTIALS_DIRECTORY", folder, 1);
    assert_true(ncm_key_load(key, path, &error));
    write_file(KEY, 0444);
    refused(ncm_key_load(key, path, &error), "others can access");
}

static void all_refuse(const char *name, const char *cause)
{
    refused(ncm_network_load(&network, name, &error), cause);
    refused(ncm_node_config_load(&config, name, &error), cause);
    refused(ncm_key_load(key, name, &error), cause);
}

static void what_is_not_a_small_file_is_refused_without_waiting(void **state)
{
    (void)state;
    write_file("", 0600);
    assert_int_equal(truncate(path, 100), 0);
    all_refuse(path, "not a text file");
    assert_int_equal(truncate(path, (off_t)1 << 30), 0);
    all_refuse(path, "too large");
    unlink(path);
    all_refuse(path, "No such file");
    assert_int_equal(mkfifo(path, 0600), 0);
    all_refuse(path, "is a pipe");
    all_refuse(folder, "is a directory");
    all_refuse("/dev/zero", "is a device");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_key_is_one_line_of_base64),
        cmocka_unit_test(only_a_systemd_credential_may_have_the_group_bit),
        cmocka_unit_test(what_is_not_a_small_file_is_refused_without_waiting),
    };

    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
