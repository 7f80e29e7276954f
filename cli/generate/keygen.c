#include "cli/generate/keygen.h"

#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/common/plan_output.h"
#include "config/config.h"
#include "config/key.h"

void cli_private_key_make(struct ncm_node_key *key)
{
    key->given = true;
    randombytes_buf(key->bytes, sizeof key->bytes);
}

enum cli_exit cli_key_write(const char *path, const uint8_t key[NCM_KEY_SIZE])
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    char text[NCM_KEY_TEXT_SIZE];
    bool written;

    if (fd < 0 && errno == EEXIST)
        return cli_fail(CLI_FAILED, "%s: exists already; remove it first to replace the key", path);
    if (fd < 0)
        return cli_cannot_write(path);
    ncm_key_encode(text, key);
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

/* The key stands alone on its line, so that a script can take all of the output. */
static void print_public_key(const struct cli_call *call, const char *path,
                             const struct ncm_node_key *private_key)
{
    char text[NCM_KEY_TEXT_SIZE];

    ncm_key_encode(text, ncm_node_key_public(private_key).bytes);
    if (cli_option(call, "json"))
        cli_print_json(json_pack("{so? ss}", "file", json_string(path), "public_key", text));
    else
        puts(text);
}

static enum cli_exit run_for_node(const struct cli_call *call, const char *path, bool is_new)
{
    enum cli_exit status = CLI_DONE;
    struct ncm_node_key key;
    struct ncm_error error;

    if (is_new) {
        cli_private_key_make(&key);
        status = cli_key_write(path, key.bytes);
    } else if (!ncm_private_key_load(&key, path, &error)) {
        status = cli_fail(CLI_BAD_INPUT, "%s", error.text);
    }
    if (status == CLI_DONE)
        print_public_key(call, path, &key);
    sodium_memzero(&key, sizeof key);
    return status;
}

static void print_network_key(const struct cli_call *call, const uint8_t key[NCM_KEY_SIZE])
{
    char text[NCM_KEY_TEXT_SIZE];

    protect_output();
    ncm_key_encode(text, key);
    if (cli_option(call, "json"))
        cli_print_json(json_pack("{ss}", "key", text));
    else
        puts(text);
    sodium_memzero(text, sizeof text);
}

static enum cli_exit run_for_network(const struct cli_call *call, const char *path)
{
    enum cli_exit status = CLI_DONE;
    uint8_t key[NCM_KEY_SIZE];

    randombytes_buf(key, sizeof key);
    if (!path)
        print_network_key(call, key);
    else if (cli_key_write(path, key) != CLI_DONE)
        status = CLI_FAILED;
    else if (cli_option(call, "json"))
        cli_print_json(json_pack("{so?}", "file", json_string(path)));
    sodium_memzero(key, sizeof key);
    return status;
}

static enum cli_exit run(const struct cli_call *call)
{
    const char *path = cli_option(call, "output"), *existing = cli_option(call, "public");

    if (existing && path)
        return cli_fail(CLI_BAD_INPUT, "--public writes no file; leave out -o");
    if (existing)
        return run_for_node(call, existing, false);
    if (!cli_option(call, "node"))
        return run_for_network(call, path);
    if (!path)
        return cli_fail(CLI_BAD_INPUT,
                        "--node prints only the public key; add -o FILE for the private one");
    return run_for_node(call, path, true);
}

const struct cli_command cli_keygen = {
    .name = "keygen",
    .summary = "Make a new network key, or a node's own key",
    .details = "Prints one line of base64. Every node of a network needs the same key, in a file\n"
               "that only its owner can read.\n"
               "\n"
               "With --node, the file is one node's private_key_file. The line is its public key,\n"
               "which is no secret: give it to each neighbour as public_key.",
    .options = {{"output", 'o', "FILE", "write it to a new file of mode 0600"},
                {"node", 0, NULL, "make a node's key, and print its public half; needs -o"},
                {"public", 0, "FILE", "only print the public half of this private key"},
                {"json", 0, NULL, "print JSON"}},
    .run = run,
};
