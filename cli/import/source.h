/* The file that is being imported, as its readers see it. */
#pragma once

#include "cli/import/notes.h"

struct cli_source {
    const char *path; /* for messages */
    struct cli_notes *notes;
    struct ncm_error *error;
};

/* Fills in the error, after the path and the line; 0 is no line. Returns false. */
bool cli_source_fail(const struct cli_source *source, unsigned line, const char *format, ...)
    NCM_PRINTF(3);

/*
 * The file as UTF-8 text with LF at each line's end, for free(); or NULL. Its encoding is the first
 * there is of: a byte-order mark's, `encoding`, UTF-8 if it is plainly that, and the one that it
 * declares. XML with none of those is refused, and other files are taken for Windows-1252.
 */
char *cli_source_decode(const struct cli_source *source, const char *bytes, size_t length,
                        const char *encoding);
