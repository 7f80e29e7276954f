/* Addresses and prefixes as `ip` and `routes` write them. A message says what, not where. */
#pragma once

#include "model/prefix.h"

/* An address that a device may have, with the length of its subnet. With none, it stands alone. */
bool ncm_parse_device_ip(const char *text, struct ncm_prefix *ip, struct ncm_error *error);

/* A prefix with no host bits set. With no length, it is one address. */
bool ncm_parse_route(const char *text, struct ncm_prefix *route, struct ncm_error *error);

/* Whether two of the prefixes are equal; if so, gives their places, the earlier first. */
bool ncm_find_equal_prefixes(const struct ncm_prefix *prefixes, unsigned count, unsigned *first,
                             unsigned *second);
