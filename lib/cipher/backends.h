/* The libraries that a build has only if it found them. Private to this folder. */
#pragma once

#include "cipher/cipher.h"

extern const struct ncm_cipher_library ncm_cipher_gcrypt, ncm_cipher_ipsec_mb;
