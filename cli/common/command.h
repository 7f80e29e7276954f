/* What a command of `ncmix` is, and what all of them share. */
#pragma once

#include "config/shell.h" /* for the commands that messages suggest */
#include "model/network.h"

enum cli_exit {
    CLI_DONE = 0,
    CLI_FAILED = 1,
    CLI_BAD_INPUT = 2, /* bad usage or a bad file */
    CLI_UNSERVED = 3,  /* no plan serves every demand */
};

#define CLI_MAX_OPTIONS 16

struct cli_option {
    const char *name;
    char letter;       /* 0: none */
    const char *value; /* its value's name in the help; NULL: a flag */
    const char *help;
};

struct cli_call;

struct cli_command {
    const char *name;
    const char *operand; /* the name of the one operand that it requires; NULL: none */
    const char *summary; /* one line */
    const char *details; /* paragraphs for --help, or NULL */
    struct cli_option options[CLI_MAX_OPTIONS];
    const char *exclusive[2]; /* two options that may not both be given, or NULL */
    enum cli_exit (*run)(const struct cli_call *call);
};

struct cli_call {
    const struct cli_command *command;
    const char *operand;
    const char *values[CLI_MAX_OPTIONS];
};

/* Parses the arguments after the command's name, and runs it or prints its help. */
enum cli_exit cli_run(const struct cli_command *command, int argc, char **argv);

/* An option's value; "" for a flag that was given; NULL if it was not. */
const char *cli_option(const struct cli_call *call, const char *name);

/* Each leaves `value` alone if the option is absent, and prints why if it returns false. */
bool cli_integer(const struct cli_call *call, const char *name, uint64_t min, uint64_t max,
                 uint64_t *value);
bool cli_decimal(const struct cli_call *call, const char *name, double min, double max,
                 double *value);
bool cli_seconds(const struct cli_call *call, const char *name, uint64_t *time_us);
bool cli_keyword(const struct cli_call *call, const char *name, const char *const *words,
                 unsigned count, unsigned *index);
/* Applies --scheme and --algorithm. False too if they cannot protect what the file asks. */
bool cli_settings(const struct cli_call *call, struct ncm_network *network);

/* Prints why an option's value will not do, and what the option takes. Returns false. */
bool cli_bad_value(const struct cli_call *call, const char *name, const struct ncm_error *why);

/* Warns of each terminal that is cut off by links that point the wrong way, but omits `said`. */
void cli_warn_of_wrong_ways(const struct ncm_network *network, const char *said);

/* Prints "ncmix: " and a line to standard error, and returns `status`. */
enum cli_exit cli_fail(enum cli_exit status, const char *format, ...) NCM_PRINTF(2);

/* Prints why, by errno, a file or folder could not be written, and the cure. Returns CLI_FAILED. */
enum cli_exit cli_cannot_write(const char *path);

extern const struct cli_command cli_generate, cli_up, cli_wait, cli_status, cli_plan, cli_reload,
    cli_web, cli_keygen, cli_send, cli_recv, cli_solve, cli_compare, cli_simulate, cli_import,
    cli_wire;
