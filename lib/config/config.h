/*
 * INI files to structs. A failure leaves nothing to free, and its message begins with the file
 * and, where there is one, the line.
 */
#pragma once

#include <stdio.h>

#include "model/node_config.h"

#define NCM_DEFAULT_PORT 7400
#define NCM_DEFAULT_KEY_FILE "network.key"

bool ncm_network_load(struct ncm_network *network, const char *path, struct ncm_error *error);
bool ncm_node_config_load(struct ncm_node_config *config, const char *path,
                          struct ncm_error *error);

/* The same from memory. `path` is for messages, and for resolving relative paths. */
bool ncm_network_parse(struct ncm_network *network, const void *text, size_t length,
                       const char *path, struct ncm_error *error);
bool ncm_node_config_parse(struct ncm_node_config *config, const void *text, size_t length,
                           const char *path, struct ncm_error *error);

/* Writes a node file. Empty addresses and paths are left out. */
void ncm_node_config_write(FILE *out, const struct ncm_node_config *config);

/* Each reads a key file, refusing one that others can read. No message quotes its content. */
bool ncm_key_load(uint8_t key[NCM_KEY_SIZE], const char *path, struct ncm_error *error);
bool ncm_private_key_load(struct ncm_node_key *key, const char *path, struct ncm_error *error);
