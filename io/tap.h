/* TAP devices: network interfaces whose Ethernet frames a program reads and writes. */
#pragma once

#include <net/if.h>

#include "util/base.h"

/* The largest MTU that a device can be given, with room for its Ethernet header and tags. */
#define TAP_MAX_FRAME (65535 + 32)

bool tap_check_name(const char *name, struct ncm_error *error);

/*
 * Makes a device in this network namespace, and returns a descriptor that does not block, or -1.
 * The device may be moved and renamed, and goes when the descriptor is closed. It has no offloads,
 * so each read is one packet as a cable would carry it.
 */
int tap_open(const char *name, struct ncm_error *error);
