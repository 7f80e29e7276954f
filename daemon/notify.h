/* Tells systemd how the service is doing, as sd_notify(3) specifies. Without it, does nothing. */
#pragma once

#include "util/base.h"

void notify(const char *state);
void notify_reloading(void);

/* How often the watchdog wants "WATCHDOG=1"; 0 if there is none. */
uint64_t notify_watchdog_interval_us(void);
