/* The limit on open files, which is usually 1,024: too few for several hundred sources or sinks. */
#pragma once

#include "util/base.h"

/*
 * Raises the soft limit as far as a change from `running` sources to `wanted` needs, where `opened`
 * of those are on new addresses, and `sinks` have sockets. False if the hard limit is too low.
 */
bool descriptors_reserve(unsigned running, unsigned opened, unsigned wanted, unsigned sinks,
                         struct ncm_error *error);

/* The same for so many sockets of sinks, which must leave more to spare: most can do without. */
bool descriptors_allow_sinks(unsigned sources, unsigned sinks, struct ncm_error *error);
