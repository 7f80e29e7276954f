/* New network keys, for `ncmix keygen` and for the folders that `generate` writes. */
#pragma once

#include "cli/common/command.h"

/* Writes a new key to a new file that only its owner can read. Never replaces a file. */
enum cli_exit cli_key_create(const char *path);
