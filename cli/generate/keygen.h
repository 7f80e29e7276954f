/* New keys, for `ncmix keygen` and for the folders that `generate` writes. */
#pragma once

#include "cli/common/command.h"
#include "model/keys.h"

/* Writes a key to a new file that only its owner can read, and never replaces a file. */
enum cli_exit cli_key_write(const char *path, const uint8_t key[NCM_KEY_SIZE]);

void cli_private_key_make(struct ncm_node_key *key);
