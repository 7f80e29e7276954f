/* `ncmix`: finds the command that the first argument names, and runs it. */
#include <sodium.h>
#include <stdio.h>
#include <string.h>

#include "cli/common/command.h"
#include "cli/common/output.h"

static const struct cli_command *const commands[] = {
    &cli_up,    &cli_generate, &cli_keygen,   &cli_wait,   &cli_status,
    &cli_plan,  &cli_reload,   &cli_web,      &cli_send,   &cli_recv,
    &cli_solve, &cli_compare,  &cli_simulate, &cli_import, &cli_wire,
};

static void print_help(FILE *out)
{
    fputs("Usage: ncmix COMMAND [ARGUMENTS]\n\nSets up, runs and studies networks of ncmixd.\n\n"
          "Commands:\n",
          out);
    for (size_t i = 0; i < NCM_COUNT(commands); i++)
        fprintf(out, "  %-10s %s\n", commands[i]->name, commands[i]->summary);
    fputs("\nEach command takes --help. \"ncmix --version\" prints the version.\n"
          "Exit status: 0 done, 1 failed, 2 bad usage or bad file, 3 a demand is not served.\n",
          out);
}

static enum cli_exit dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_help(stderr);
        return CLI_BAD_INPUT;
    }
    if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help")) {
        print_help(stdout);
        return CLI_DONE;
    }
    if (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-V")) {
        puts("ncmix " NCM_VERSION);
        return CLI_DONE;
    }
    for (size_t i = 0; i < NCM_COUNT(commands); i++)
        if (!strcmp(argv[1], commands[i]->name))
            return cli_run(commands[i], argc - 1, argv + 1);
    return cli_fail(CLI_BAD_INPUT, "unknown command \"%s\"; see \"ncmix --help\"", argv[1]);
}

int main(int argc, char **argv)
{
    enum cli_exit status;

    cli_output_open();
    if (sodium_init() < 0)
        return (int)cli_fail(CLI_FAILED, "libsodium failed to start");
    status = dispatch(argc, argv);
    return (int)(cli_output_finish() ? status : CLI_FAILED);
}
