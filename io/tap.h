/* TAP devices: network interfaces whose Ethernet frames a program reads and writes. */
#pragma once

#include <net/if.h>

#include "util/base.h"

/* The largest MTU that a device can be given, with room for its Ethernet header and tags. */
#define TAP_MAX_FRAME (65535 + 32)

bool tap_check_name(const char *name, struct ncm_error *error);

/* As tun_open(). The device may be moved and renamed. */
int tap_open(const char *name, struct ncm_error *error);
