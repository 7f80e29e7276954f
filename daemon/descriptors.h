/* The limit on open files, which is usually 1,024: too few for several hundred sources. */
#pragma once

#include "util/base.h"

/*
 * Raises the soft limit as far as a change from `running` sources to `wanted` needs, where `opened`
 * of those are on new addresses. False if the hard limit is too low.
 */
bool descriptors_reserve(unsigned running, unsigned opened, unsigned wanted,
                         struct ncm_error *error);
