#include "command.h"

#include <assert.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "config/value.h"

/* getopt_long() returns this plus the index for a long option. */
enum {
    LONG_BASE = 256
};

static int count_options(const struct cli_command *command)
{
    int count = 0;

    while (count < CLI_MAX_OPTIONS && command->options[count].name)
        count++;
    return count;
}

static void print_option(const struct cli_option *option)
{
    char text[64];

    snprintf(text, sizeof text, "--%s %s", option->name, option->value ? option->value : "");
    if (option->letter)
        printf("  -%c, %-24s %s\n", option->letter, text, option->help);
    else
        printf("      %-24s %s\n", text, option->help);
}

static void print_help(const struct cli_command *command)
{
    printf("Usage: ncmix %s%s%s [OPTIONS]\n\n%s.\n", command->name, command->operand ? " " : "",
           command->operand ? command->operand : "", command->summary);
    if (command->details)
        printf("\n%s\n", command->details);
    printf("\nOptions:\n");
    for (int i = 0; i < count_options(command); i++)
        print_option(&command->options[i]);
    print_option(&(struct cli_option){"help", 'h', NULL, "show this help"});
}

static enum cli_exit bad_usage(const struct cli_command *command, const char *what,
                               const char *argument)
{
    return cli_fail(CLI_BAD_INPUT, "%s %s; see \"ncmix %s --help\"", what, argument, command->name);
}

enum cli_exit cli_run(const struct cli_command *command, int argc, char **argv)
{
    struct option longs[CLI_MAX_OPTIONS + 2] = {{"help", no_argument, NULL, 'h'}};
    char letters[2 * CLI_MAX_OPTIONS + 3] = ":h", *end = letters + 2;
    struct cli_call call = {.command = command};
    int count = count_options(command), found;

    for (int i = 0; i < count; i++) {
        const struct cli_option *option = &command->options[i];

        longs[i + 1] = (struct option){option->name, option->value != NULL, NULL, LONG_BASE + i};
        if (option->letter)
            *end++ = option->letter;
        if (option->letter && option->value)
            *end++ = ':';
    }
    while ((found = getopt_long(argc, argv, letters, longs, NULL)) != -1) {
        if (found == 'h') {
            print_help(command);
            return CLI_DONE;
        }
        if (found == ':' || found == '?')
            return bad_usage(command, found == ':' ? "no value for" : "unknown option",
                             argv[optind - 1]);
        for (int i = 0; i < count; i++) {
            if (found != LONG_BASE + i && found != command->options[i].letter)
                continue;
            if (call.values[i] && optarg && strcmp(call.values[i], optarg) != 0)
                return cli_fail(CLI_BAD_INPUT, "--%s is given twice, with different values",
                                command->options[i].name);
            call.values[i] = optarg ? optarg : "";
        }
    }
    if (command->operand && optind == argc)
        return bad_usage(command, "missing", command->operand);
    if (command->operand)
        call.operand = argv[optind++];
    if (optind < argc)
        return bad_usage(command, "unexpected argument", argv[optind]);
    return command->run(&call);
}

const char *cli_option(const struct cli_call *call, const char *name)
{
    for (int i = 0; i < count_options(call->command); i++)
        if (strcmp(call->command->options[i].name, name) == 0)
            return call->values[i];
    assert(!"the command has no such option");
    return NULL;
}

bool cli_integer(const struct cli_call *call, const char *name, uint64_t min, uint64_t max,
                 uint64_t *value)
{
    const char *text = cli_option(call, name);
    struct ncm_error error;

    if (!text || ncm_parse_integer(text, min, max, value, &error))
        return true;
    cli_fail(CLI_BAD_INPUT, "--%s: %s", name, error.text);
    return false;
}

bool cli_decimal(const struct cli_call *call, const char *name, double min, double max,
                 double *value)
{
    const char *text = cli_option(call, name);
    struct ncm_error error;

    if (!text || ncm_parse_decimal(text, min, max, value, &error))
        return true;
    cli_fail(CLI_BAD_INPUT, "--%s: %s", name, error.text);
    return false;
}

enum cli_exit cli_fail(enum cli_exit status, const char *format, ...)
{
    va_list arguments;

    fputs("ncmix: ", stderr);
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    return status;
}

bool cli_settings(const struct cli_call *call, struct ncm_settings *settings)
{
    const char *scheme = cli_option(call, "scheme"), *algorithm = cli_option(call, "algorithm");
    struct ncm_error error;

    if (scheme && !ncm_parse_scheme(scheme, &settings->scheme, &error))
        cli_fail(CLI_BAD_INPUT, "--scheme: %s", error.text);
    else if (algorithm && !ncm_parse_algorithm(algorithm, &settings->algorithm, &error))
        cli_fail(CLI_BAD_INPUT, "--algorithm: %s", error.text);
    else
        return true;
    return false;
}
