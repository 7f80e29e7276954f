/* For commands that run until they are told to stop, and then have something to finish. */
#pragma once

#include "util/base.h"

/* From here on SIGINT, SIGTERM and SIGHUP end a sleep or a read, and not the program. */
void cli_catch_interrupts(void);

/* Interrupts the program after this long, and from then on ends every wait that it begins. */
void cli_interrupt_after(uint64_t delay_us);

bool cli_interrupted(void);
