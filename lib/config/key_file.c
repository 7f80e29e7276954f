/* A key file: one that others can read is refused. */
#include "config/config.h"

#include <sodium.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "config/file.h"
#include "config/key.h"
#include "config/shell.h"

/* What ncmixd@.service hands over in place of a private key that is not there. */
#define NO_CREDENTIAL "missing"

/* systemd grants a service its credentials by an ACL, whose mask shows as the group's read bit. */
static bool is_credential(const char *path)
{
    const char *folder = getenv("CREDENTIALS_DIRECTORY");
    size_t length = folder ? strlen(folder) : 0;

    return length > 0 && strncmp(path, folder, length) == 0 && strrchr(path, '/') == path + length;
}

static bool load(uint8_t key[NCM_KEY_SIZE], const char *path, enum ncm_file_kind kind,
                 struct ncm_error *error)
{
    mode_t forbidden = S_IRWXO | (is_credential(path) ? S_IWGRP : S_IRWXG);
    struct ncm_file file;
    bool valid;

    if (!ncm_file_read(&file, path, kind, error))
        return false;
    if (is_credential(path) && strcmp(file.bytes, NO_CREDENTIAL) == 0)
        valid = ncm_fail(error, "systemd found no private key when it started this node; put it at "
                                "/etc/ncmix/NAME.private, for ncmixd@NAME, and restart the node");
    else if (file.mode & forbidden)
        valid = ncm_fail(error, "%s: others can access this key (mode %04o); run: chmod 600 %s",
                         path, file.mode & ALLPERMS, ncm_shell_path(path).text);
    else
        valid = ncm_key_parse(key, file.bytes, file.length, path, error);
    sodium_memzero(file.bytes, file.length);
    free(file.bytes);
    return valid;
}

bool ncm_key_load(uint8_t key[NCM_KEY_SIZE], const char *path, struct ncm_error *error)
{
    return load(key, path, NCM_KEY_FILE, error);
}

bool ncm_private_key_load(struct ncm_node_key *key, const char *path, struct ncm_error *error)
{
    key->given = load(key->bytes, path, NCM_PRIVATE_KEY_FILE, error);
    return key->given;
}
