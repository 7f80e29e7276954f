#include "cli/generate/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/generate/compose.h"
#include "cli/generate/keygen.h"
#include "cli/generate/node_keys.h"
#include "config/config.h"
#include "config/file.h"

#define STAMP_START "# %.40s, written by \"ncmix generate\". Checksum: "
#define OPEN_TO_ALL (S_IRGRP | S_IXGRP | S_IROTH | S_IXOTH)

enum {
    STAMP_SIZE = 128,
    CHECKSUM_BYTES = 4,
};

enum origin {
    ABSENT,
    OURS,
    EDITED,
    FOREIGN,
};

struct path {
    char text[NCM_PATH_SIZE + NAME_MAX + 32];
};

static struct path path_of(const char *folder, const char *name)
{
    struct path path;

    snprintf(path.text, sizeof path.text, "%s/%s", folder, name);
    return path;
}

static void make_stamp(char stamp[STAMP_SIZE], const char *name, const char *text)
{
    uint8_t hash[crypto_hash_sha256_BYTES];
    char hex[2 * CHECKSUM_BYTES + 1];

    crypto_hash_sha256(hash, (const uint8_t *)text, strlen(text));
    snprintf(stamp, STAMP_SIZE, STAMP_START "%s\n", name,
             sodium_bin2hex(hex, sizeof hex, hash, CHECKSUM_BYTES));
}

static enum origin origin_of(const char *folder, const char *name)
{
    struct path path = path_of(folder, name);
    enum origin origin = FOREIGN;
    char stamp[STAMP_SIZE];
    struct ncm_error error;
    struct ncm_file file;
    struct stat status;
    const char *body;

    if (lstat(path.text, &status) != 0)
        return ABSENT;
    if (!S_ISREG(status.st_mode) || !ncm_file_read(&file, path.text, NCM_OTHER_FILE, &error))
        return FOREIGN;
    snprintf(stamp, sizeof stamp, STAMP_START, name);
    body = strchr(file.bytes, '\n');
    if (body && strstr(file.bytes, stamp)) {
        make_stamp(stamp, name, body + 1);
        origin = strncmp(file.bytes, stamp, strlen(stamp)) == 0 ? OURS : EDITED;
    }
    free(file.bytes);
    return origin;
}

static enum cli_exit set_aside(const char *folder, const char *name)
{
    struct path path = path_of(folder, name), backup;
    char backup_name[NAME_MAX + 16];
    struct stat status;
    unsigned number = 0;

    do {
        snprintf(backup_name, sizeof backup_name, "%s.~%u~", name, ++number);
        backup = path_of(folder, backup_name);
    } while (lstat(backup.text, &status) == 0);
    if (rename(path.text, backup.text) != 0)
        return cli_cannot_write(path.text);
    return cli_fail(CLI_DONE, "%s had been edited; it is kept as %s", path.text, backup.text);
}

/* By way of a temporary file, so that a daemon that reloads never reads half of one. */
static enum cli_exit write_file(const char *folder, const struct cli_file *file)
{
    struct path path = path_of(folder, file->name), temporary = path_of(folder, ".ncmix-XXXXXX");
    int fd = mkostemp(temporary.text, O_CLOEXEC);
    char stamp[STAMP_SIZE];
    bool written;

    if (fd < 0)
        return cli_cannot_write(folder);
    make_stamp(stamp, file->name, file->text);
    /* No secret is in it, and a service or container reads it as another user. */
    written = dprintf(fd, "%s%s", stamp, file->text) > 0 && fchmod(fd, 0644) == 0;
    if (close(fd) == 0 && written && rename(temporary.text, path.text) == 0)
        return CLI_DONE;
    cli_cannot_write(path.text);
    unlink(temporary.text);
    return CLI_FAILED;
}

static enum cli_exit make_folder(const char *folder)
{
    char partial[NCM_PATH_SIZE];
    struct stat status;

    if (!ncm_copy_text(partial, sizeof partial, folder))
        return cli_fail(CLI_BAD_INPUT, "the folder's path is too long");
    for (size_t i = 1; i <= strlen(folder); i++) {
        if (folder[i] != '/' && folder[i] != '\0')
            continue;
        partial[i] = '\0';
        if (stat(partial, &status) != 0 && mkdir(partial, 0777) != 0 && errno != EEXIST)
            return cli_cannot_write(partial);
        partial[i] = folder[i];
    }
    if (stat(folder, &status) != 0 || !S_ISDIR(status.st_mode))
        return cli_fail(CLI_BAD_INPUT, "\"%s\" is not a folder; give -o a folder, or a new name",
                        folder);
    return CLI_DONE;
}

static enum cli_exit ensure_key(const char *folder)
{
    struct path path = path_of(folder, NCM_DEFAULT_KEY_FILE);
    enum cli_exit result = CLI_DONE;
    uint8_t key[NCM_KEY_SIZE];
    struct ncm_error error;
    struct stat status;

    if (lstat(path.text, &status) != 0) {
        randombytes_buf(key, sizeof key);
        result = cli_key_write(path.text, key);
    } else if (!ncm_key_load(key, path.text, &error)) {
        result = cli_fail(CLI_BAD_INPUT, "%s", error.text);
    }
    sodium_memzero(key, sizeof key);
    return result;
}

/* Whether it is a key, or the folder of some, that only its owner can get at. */
static bool is_closed_key(const char *folder, const char *name)
{
    const char *extension = strrchr(name, '.');
    struct stat status;

    return (!strcmp(name, NCM_DEFAULT_KEY_FILE) || !strcmp(name, CLI_PRIVATE_FOLDER) ||
            (extension && !strcmp(extension, CLI_PRIVATE_KEY_SUFFIX))) &&
           stat(path_of(folder, name).text, &status) == 0 &&
           !(status.st_mode & (S_IRWXG | S_IRWXO));
}

/* Whether the folder holds nothing that opening it to all could give away. */
static bool holds_only_ours(const char *folder)
{
    DIR *listing = opendir(folder);
    const struct dirent *entry;
    bool ours = listing != NULL;

    while (ours && (entry = readdir(listing)))
        ours = !strcmp(entry->d_name, ".") || !strcmp(entry->d_name, "..") ||
               is_closed_key(folder, entry->d_name) || origin_of(folder, entry->d_name) == OURS;
    if (listing)
        closedir(listing);
    return ours;
}

/* A container or a service reads the folder as another user, whatever the umask was. */
static void open_to_daemons(const char *folder)
{
    struct stat status;

    if (stat(folder, &status) != 0 || (status.st_mode & OPEN_TO_ALL) == OPEN_TO_ALL ||
        (holds_only_ours(folder) && chmod(folder, status.st_mode | OPEN_TO_ALL) == 0))
        return;
    cli_fail(CLI_DONE,
             "warning: daemons that run as another user cannot read %s, which has other files too; "
             "to let them, run: chmod go+rx %s",
             folder, ncm_shell_path(folder).text);
}

/* Deals with a name in the folder that is not among the files to write. */
static enum cli_exit clear_stale(const char *folder, const char *name)
{
    const char *extension = strrchr(name, '.');
    bool node_file = extension && strcmp(extension, ".ini") == 0;
    struct path path = path_of(folder, name);
    enum origin origin;

    if (!node_file && strcmp(name, CLI_COMPOSE_FILE) != 0)
        return CLI_DONE;
    origin = origin_of(folder, name);
    if (origin == EDITED)
        return set_aside(folder, name);
    if (origin == OURS && unlink(path.text) != 0)
        return cli_cannot_write(path.text);
    if (origin == FOREIGN && node_file)
        cli_fail(CLI_DONE,
                 "%s is left alone, but commands given this folder will take it for a node file",
                 path.text);
    return CLI_DONE;
}

static enum cli_exit clear_all_stale(const char *folder, const struct cli_file *files,
                                     unsigned count)
{
    enum cli_exit status = CLI_DONE;
    struct dirent **entries;
    int n_entries = scandir(folder, &entries, NULL, alphasort);

    if (n_entries < 0)
        return cli_cannot_write(folder);
    for (int i = 0; i < n_entries; i++) {
        if (NCM_FIND_NAME(files, count, name, entries[i]->d_name) == count && status == CLI_DONE)
            status = clear_stale(folder, entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
    return status;
}

static enum cli_exit in_the_way(const char *folder, const char *name)
{
    return cli_fail(CLI_BAD_INPUT,
                    "%s is in the way, and \"ncmix generate\" did not write it under that name; "
                    "move it, or choose another folder",
                    path_of(folder, name).text);
}

enum cli_exit cli_folder_update(const struct cli_deployment *deployment,
                                const struct cli_file *files, unsigned count)
{
    const char *folder = deployment->folder;
    enum cli_layout layout = deployment->layout;
    enum cli_exit status = make_folder(folder);

    for (unsigned i = 0; status == CLI_DONE && i < count; i++)
        if (origin_of(folder, files[i].name) == FOREIGN)
            status = in_the_way(folder, files[i].name);
    if (status == CLI_DONE && layout != CLI_COMPOSE)
        status = ensure_key(folder);
    if (status == CLI_DONE && deployment->keys)
        status = cli_node_keys_write(deployment);
    if (status == CLI_DONE)
        status = clear_all_stale(folder, files, count);
    for (unsigned i = 0; status == CLI_DONE && i < count; i++) {
        enum origin origin = origin_of(folder, files[i].name);

        /* Where the file system ignores case, writing A.ini has just made a.ini foreign. */
        if (origin == FOREIGN)
            status = in_the_way(folder, files[i].name);
        if (origin == EDITED)
            status = set_aside(folder, files[i].name);
        if (status == CLI_DONE)
            status = write_file(folder, &files[i]);
    }
    if (status == CLI_DONE && (layout == CLI_COMPOSE || layout == CLI_HOSTS))
        open_to_daemons(folder);
    return status;
}
