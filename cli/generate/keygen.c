#include "cli/generate/keygen.h"

#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/common/plan_output.h"
#include "config/key.h"

static void new_key(char text[NCM_KEY_TEXT_SIZE])
{
    uint8_t key[NCM_KEY_SIZE];

    randombytes_buf(key, sizeof key);
    ncm_key_encode(text, key);
    sodium_memzero(key, sizeof key);
}

enum cli_exit cli_key_create(const char *path)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    char text[NCM_KEY_TEXT_SIZE];
    bool written;

    if (fd < 0 && errno == EEXIST)
        return cli_fail(CLI_FAILED, "%s: exists already; remove it first to replace the key", path);
    if (fd < 0)
        return cli_cannot_write(path);
    new_key(text);
    written = dprintf(fd, "%s\n", text) > 0 && fsync(fd) == 0;
    if (!written) {
        cli_cannot_write(path);
        unlink(path);
    }
    sodium_memzero(text, sizeof text);
    close(fd);
    return written ? CLI_DONE : CLI_FAILED;
}

/* After "ncmix keygen > FILE", the shell has made a file that others can read. */
static void protect_output(void)
{
    struct stat status;

    if (fstat(STDOUT_FILENO, &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0 &&
        fchmod(STDOUT_FILENO, status.st_mode & S_IRWXU) != 0)
        cli_fail(CLI_DONE, "others may be able to read this key: %s", strerror(errno));
}

static enum cli_exit run(const struct cli_call *call)
{
    const char *path = cli_option(call, "output");
    char text[NCM_KEY_TEXT_SIZE];

    if (path && cli_key_create(path) != CLI_DONE)
        return CLI_FAILED;
    if (path) {
        if (cli_option(call, "json"))
            cli_print_json(json_pack("{so?}", "file", json_string(path)));
        return CLI_DONE;
    }
    protect_output();
    new_key(text);
    if (cli_option(call, "json"))
        cli_print_json(json_pack("{ss}", "key", text));
    else
        puts(text);
    sodium_memzero(text, sizeof text);
    return CLI_DONE;
}

const struct cli_command cli_keygen = {
    .name = "keygen",
    .summary = "Make a new network key",
    .details = "Prints one line of base64. Every node of a network needs the same key, in a file\n"
               "that only its owner can read.",
    .options = {{"output", 'o', "FILE", "write it to a new file of mode 0600"},
                {"json", 0, NULL, "print JSON"}},
    .run = run,
};
