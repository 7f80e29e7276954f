/* A key as text, be it the network's or half of a node's: one line of base64. */
#pragma once

#include "model/keys.h"

#define NCM_KEY_TEXT_SIZE 45

/* Leaves `key` alone if the text is not a key. With NULL for it, only tells whether it is. */
bool ncm_key_decode(uint8_t key[NCM_KEY_SIZE], const char *text);

void ncm_key_encode(char text[NCM_KEY_TEXT_SIZE], const uint8_t key[NCM_KEY_SIZE]);

/* No message quotes the text, which may be a mistyped secret. */
bool ncm_parse_public_key(const char *text, struct ncm_node_key *key, struct ncm_error *error);

/* The same as ncm_key_load(), from the bytes of a file. */
bool ncm_key_parse(uint8_t key[NCM_KEY_SIZE], const void *bytes, size_t length, const char *path,
                   struct ncm_error *error);
