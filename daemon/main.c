/* ncmixd: reads its arguments and its node file, and then checks the file or runs the node. */
#include <fcntl.h>
#include <getopt.h>
#include <sodium.h>
#include <unistd.h>

#include "cipher_race.h"
#include "config/config.h"
#include "config/key.h"
#include "daemon.h"
#include "node/node.h"

static const char help[] =
    "Usage: ncmixd -c NODE.ini [OPTIONS]\n\n"
    "Runs one node of an ncmix network in the foreground, and logs to standard error.\n\n"
    "Options:\n"
    "  -c, --config FILE            the node file\n"
    "      --check                  check the file and its keys, and print what it means\n"
    "      --key-file FILE          take the network key from here, not from key_file\n"
    "      --private-key-file FILE  likewise, if the file has a private_key_file\n"
    "      --cipher-library NAME    libsodium, libgcrypt or ipsec-mb (default: the fastest)\n"
    "  -v, --verbose                log in more detail\n"
    "  -h, --help                   show this help\n"
    "  -V, --version                print the version\n\n"
    "SIGHUP rereads the file. SIGTERM or SIGINT moves traffic off the node and then stops it;\n"
    "a second one stops it at once.\n"
    "Exit status: 0 done, 1 failed, 2 bad usage or bad file.\n";

static int bad_usage(const char *what, const char *argument)
{
    fprintf(stderr, "ncmixd: %s %s; see \"ncmixd --help\"\n", what, argument);
    return DAEMON_BAD_INPUT;
}

static int fail(enum daemon_exit status, const char *why)
{
    fprintf(stderr, "ncmixd: %s\n", why);
    return (int)status;
}

static int finish_output(void)
{
    if (fflush(stdout) != 0 || ferror(stdout))
        return fail(DAEMON_FAILED, "cannot write to standard output");
    return DAEMON_DONE;
}

/* Were one closed, a socket would take its number and the log would be written there. */
static void fill_standard_descriptors(void)
{
    int fd;

    do
        fd = open("/dev/null", O_RDWR);
    while (fd >= 0 && fd <= STDERR_FILENO);
    if (fd >= 0)
        close(fd);
}

static int print_meaning(struct setup *setup)
{
    struct ncm_node_key public_key = ncm_node_key_public(&setup->keys.private_key);
    char text[NCM_KEY_TEXT_SIZE];

    puts("# The file and its key are valid. With every default filled in, it means:");
    /* Only `edge` has no one default for b. */
    if (setup->config.settings.algorithm != NCM_EDGE)
        setup->config.settings.b = ncm_settings_b(&setup->config.settings);
    if (setup->config.n_tunnels)
        setup->config.device.mtu = ncm_node_device_mtu(&setup->config);
    ncm_node_config_write(stdout, &setup->config);
    ncm_key_encode(text, public_key.bytes);
    if (public_key.given)
        printf("\n# This node's public key is %s\n", text);
    return finish_output();
}

static int run(struct daemon_options *options, const char *library, bool check)
{
    struct ncm_error error;
    struct setup *setup;
    int status;

    fill_standard_descriptors();
    if (sodium_init() < 0)
        return fail(DAEMON_FAILED, "libsodium failed to start");
    options->cipher_library = library ? cipher_race_named(library, &error) : cipher_race_winner();
    if (!options->cipher_library)
        return fail(DAEMON_BAD_INPUT, error.text);
    setup = setup_load(options, &error);
    if (!setup)
        return fail(DAEMON_BAD_INPUT, error.text);
    if (check)
        status = print_meaning(setup);
    else
        status = daemon_run(options, setup, &error) ? DAEMON_DONE : fail(DAEMON_FAILED, error.text);
    setup_free(setup);
    return status;
}

int main(int argc, char **argv)
{
    static const struct option longs[] = {
        {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'C'},
        {"key-file", required_argument, NULL, 'K'},
        {"private-key-file", required_argument, NULL, 'P'},
        {"cipher-library", required_argument, NULL, 'L'},
        {"verbose", no_argument, NULL, 'v'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    struct daemon_options options = {0};
    const char *library = NULL;
    bool check = false;
    int found;

    while ((found = getopt_long(argc, argv, ":c:vhV", longs, NULL)) != -1) {
        switch (found) {
        case 'c':
            options.file = optarg;
            break;
        case 'C':
            check = true;
            break;
        case 'K':
            options.key_file = optarg;
            break;
        case 'P':
            options.private_key_file = optarg;
            break;
        case 'L':
            library = optarg;
            break;
        case 'v':
            options.verbose = true;
            break;
        case 'h':
        case 'V':
            fputs(found == 'h' ? help : "ncmixd " NCM_VERSION "\n", stdout);
            return finish_output();
        default:
            return bad_usage(found == ':' ? "no value for" : "unknown option", argv[optind - 1]);
        }
    }
    if (optind < argc)
        return bad_usage("unexpected argument", argv[optind]);
    if (!options.file)
        return bad_usage("missing", "-c NODE.ini");
    return run(&options, library, check);
}
