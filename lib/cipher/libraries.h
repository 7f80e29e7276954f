/* The cipher libraries of this build. Only a program that calls these is linked with them. */
#pragma once

#include "cipher/cipher.h"

/* libsodium is the first; NULL past the last. */
const struct ncm_cipher_library *ncm_cipher_library(unsigned index);

/*
 * Starts a library, and checks it against libsodium: that it seals to the same bytes, opens them,
 * and refuses them once altered. One that fails must not be used.
 */
bool ncm_cipher_library_works(const struct ncm_cipher_library *library);
