#include "cli/common/command.h"

#include <assert.h>
#include <errno.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "config/value.h"
#include "model/wrong_way.h"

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
    if (command->exclusive[0] && cli_option(&call, command->exclusive[0]) &&
        cli_option(&call, command->exclusive[1]))
        return cli_fail(CLI_BAD_INPUT, "give --%s or --%s, not both", command->exclusive[0],
                        command->exclusive[1]);
    return command->run(&call);
}

static int find_option(const struct cli_command *command, const char *name)
{
    int i = 0;

    while (i < count_options(command) && strcmp(command->options[i].name, name) != 0)
        i++;
    assert(i < count_options(command));
    return i;
}

const char *cli_option(const struct cli_call *call, const char *name)
{
    return call->values[find_option(call->command, name)];
}

bool cli_bad_value(const struct cli_call *call, const char *name, const struct ncm_error *why)
{
    const struct cli_option *option = &call->command->options[find_option(call->command, name)];

    cli_fail(CLI_BAD_INPUT, "--%s: %s\n  --%s %s  %s", name, why->text, name, option->value,
             option->help);
    return false;
}

bool cli_integer(const struct cli_call *call, const char *name, uint64_t min, uint64_t max,
                 uint64_t *value)
{
    const char *text = cli_option(call, name);
    struct ncm_error why;

    return !text || ncm_parse_integer(text, min, max, value, &why) ||
           cli_bad_value(call, name, &why);
}

bool cli_decimal(const struct cli_call *call, const char *name, double min, double max,
                 double *value)
{
    const char *text = cli_option(call, name);
    struct ncm_error why;

    return !text || ncm_parse_decimal(text, min, max, value, &why) ||
           cli_bad_value(call, name, &why);
}

bool cli_seconds(const struct cli_call *call, const char *name, uint64_t *time_us)
{
    double seconds = ncm_seconds(*time_us);

    if (!cli_decimal(call, name, 0.001, 1e9, &seconds))
        return false;
    *time_us = (uint64_t)(seconds * NCM_SECOND + 0.25);
    return true;
}

bool cli_keyword(const struct cli_call *call, const char *name, const char *const *words,
                 unsigned count, unsigned *index)
{
    const char *text = cli_option(call, name);
    struct ncm_error why;

    return !text || ncm_parse_keyword(text, words, count, index, &why) ||
           cli_bad_value(call, name, &why);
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

enum cli_exit cli_cannot_write(const char *path)
{
    return cli_fail(CLI_FAILED, "cannot write %s: %s; %s", path, strerror(errno),
                    errno == ENOENT   ? "make its folder first"
                    : errno == ENOSPC ? "make room, or choose another path"
                                      : "choose another path");
}

void cli_warn_of_wrong_ways(const struct ncm_network *network, const char *said)
{
    struct ncm_obstacle obstacle;
    bool any_one_way = false;

    for (unsigned i = 0; i < network->n_links; i++)
        any_one_way |= !network->links[i].duplex;
    for (unsigned t = 0; any_one_way && t < network->n_terminals; t++)
        if (ncm_find_obstacle(&obstacle, network, network->terminals[t].node,
                              network->terminals[t].demands) &&
            obstacle.wrong_way && strcmp(obstacle.why.text, said) != 0)
            cli_fail(CLI_DONE, "warning: %s", obstacle.why.text);
}

bool cli_settings(const struct cli_call *call, struct ncm_network *network)
{
    struct ncm_settings *settings = &network->settings;
    char title[NCM_TITLE_SIZE];
    struct ncm_error error;

    if (!cli_keyword(call, "scheme", ncm_scheme_names, NCM_SCHEMES, &settings->scheme) ||
        !cli_keyword(call, "algorithm", ncm_algorithm_names, NCM_ALGORITHMS, &settings->algorithm))
        return false;
    if (!ncm_network_find_protected(network, title) || ncm_settings_can_protect(settings, &error))
        return true;
    cli_fail(CLI_BAD_INPUT, "%s: %s from %s", call->operand, error.text, title);
    return false;
}
