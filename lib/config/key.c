#include "config/key.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "config/config.h"
#include "config/text.h"

enum {
    MAX_FILE_SIZE = 1024
};

bool ncm_key_decode(uint8_t key[NCM_KEY_SIZE], const char *text)
{
    uint8_t decoded[NCM_KEY_SIZE];
    size_t length = 0;
    bool valid = sodium_base642bin(decoded, sizeof decoded, text, strlen(text), NULL, &length, NULL,
                                   sodium_base64_VARIANT_ORIGINAL) == 0 &&
                 length == NCM_KEY_SIZE;

    if (valid)
        memcpy(key, decoded, NCM_KEY_SIZE);
    sodium_memzero(decoded, sizeof decoded);
    return valid;
}

void ncm_key_encode(char text[NCM_KEY_TEXT_SIZE], const uint8_t key[NCM_KEY_SIZE])
{
    sodium_bin2base64(text, NCM_KEY_TEXT_SIZE, key, NCM_KEY_SIZE, sodium_base64_VARIANT_ORIGINAL);
}

bool ncm_key_parse(uint8_t key[NCM_KEY_SIZE], const void *bytes, size_t length, const char *path,
                   struct ncm_error *error)
{
    char *text = ncm_text_decode(bytes, length, path, error);
    size_t size;
    bool valid;

    if (!text)
        return false;
    size = strlen(text);
    valid = ncm_key_decode(key, ncm_text_trim(text));
    sodium_memzero(text, size);
    free(text);
    return valid || ncm_fail(error,
                             "%s: is not a key: expected one line of %d base64 characters, as "
                             "\"ncmix keygen\" writes",
                             path, NCM_KEY_TEXT_SIZE - 1);
}

/* systemd grants a service its credentials by an ACL, whose mask shows as the group's read bit. */
static bool is_credential(const char *path)
{
    const char *folder = getenv("CREDENTIALS_DIRECTORY");
    size_t length = folder ? strlen(folder) : 0;

    return length > 0 && strncmp(path, folder, length) == 0 && strrchr(path, '/') == path + length;
}

bool ncm_key_load(uint8_t key[NCM_KEY_SIZE], const char *path, struct ncm_error *error)
{
    mode_t forbidden = S_IRWXO | (is_credential(path) ? S_IWGRP : S_IRWXG);
    struct ncm_file file;
    bool valid;

    if (!ncm_file_read(&file, path, MAX_FILE_SIZE, false, error))
        return false;
    if (file.mode & forbidden)
        valid = ncm_fail(error, "%s: others can access this key (mode %04o); run: chmod 600 %s",
                         path, file.mode & ALLPERMS, path);
    else
        valid = ncm_key_parse(key, file.bytes, file.length, path, error);
    sodium_memzero(file.bytes, file.length);
    free(file.bytes);
    return valid;
}
