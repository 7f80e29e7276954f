/* Chooses the library that seals and opens the links' packets. */
#pragma once

#include "cipher/cipher.h"

/* The processor time that a working library takes to seal a full packet and open it. */
double cipher_race_time_ns(const struct ncm_cipher_library *library, bool aes);

/* Of those that work here, the fastest at the cipher that this host asks its neighbours for. */
const struct ncm_cipher_library *cipher_race_winner(void);

/* The library with this name; or NULL, if this build has none or it does not work here. */
const struct ncm_cipher_library *cipher_race_named(const char *name, struct ncm_error *error);
