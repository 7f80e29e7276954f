/* What an import could not take over as it was, or had to assume. */
#pragma once

#include "util/base.h"

enum cli_note {
    CLI_NOTE_RENAMED,
    CLI_NOTE_GROUPS,
    CLI_NOTE_BAD_PLACES,
    CLI_NOTE_LOOPS,
    CLI_NOTE_ONE_WAY,
    CLI_NOTE_PARALLEL,
    CLI_NOTE_MERGED,
    CLI_NOTE_CLIPPED,
    CLI_NOTE_NO_LENGTH,
    CLI_NOTE_NO_WEIGHT,
    CLI_NOTE_WEIGHTS_UNUSED,
    CLI_NOTE_SPEEDS_UNUSED,
    CLI_NOTE_NO_SPEED,
    CLI_NOTE_MODULES,
    CLI_NOTE_TOO_SLOW,
    CLI_NOTE_EMPTY_DEMANDS,
    CLI_NOTE_DEMANDS_UNWANTED,
    CLI_NOTE_DEMANDS_OVER_LIMIT,
    CLI_NOTE_ONE_UNIT,
    CLI_NOTES,
};

#define CLI_MOST_REMARKS 8
#define CLI_MOST_UNREAD 12

/* Start with it zeroed. */
struct cli_notes {
    unsigned counts[CLI_NOTES];
    struct ncm_error remarks[CLI_MOST_REMARKS];
    char unread[CLI_MOST_UNREAD + 1][32]; /* names of attributes; a last one stands for "more" */
    unsigned n_remarks, n_unread;
};

/* Adds a sentence about the file as a whole. */
void cli_notes_remark(struct cli_notes *notes, const char *format, ...) NCM_PRINTF(2);

/* Notes, once, an attribute that the network file has no place for. */
void cli_notes_unread(struct cli_notes *notes, const char *name);

/* Writes a line for each note, after `lead`. */
void cli_notes_write(FILE *out, const char *lead, const struct cli_notes *notes);
