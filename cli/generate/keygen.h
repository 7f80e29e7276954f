#pragma once

#include "util/base.h"

/* Writes a new key to a new file that only its owner can read. Never replaces a file. */
bool cli_key_create(const char *path, struct ncm_error *error);
