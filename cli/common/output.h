/*
 * Standard output that remembers why it first failed. stdio keeps only a flag, and by the time a
 * command ends, errno tells of something else. After a failure ferror(stdout) is true, and nothing
 * more is written.
 */
#pragma once

#include <stdbool.h>

/* Call it before any file is opened. */
void cli_output_open(void);

/* Before long work whose result is printed last: false if that is already sure to fail. */
bool cli_output_usable(void);

/* Flushes. False, having printed the cause and the cure, if any output was lost. */
bool cli_output_finish(void);
