/* For commands that run until they are told to stop, and then have something to finish. */
#pragma once

#include <stdbool.h>

/* From here on SIGINT, SIGTERM and SIGHUP end a sleep or a read, and not the program. */
void cli_catch_interrupts(void);

bool cli_interrupted(void);
