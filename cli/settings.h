/* Flags that override a network file's [network] section. */
#pragma once

#include "command.h"
#include "model/terms.h"

/* Applies --scheme and --algorithm, and prints why if it returns false. */
bool cli_settings(const struct cli_call *call, struct ncm_settings *settings);
