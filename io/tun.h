/* TUN and TAP devices: interfaces whose IP packets or Ethernet frames a program reads and writes.
 */
#pragma once

#include <net/if.h>

#include "util/base.h"

enum tun_kind {
    TUN_PACKETS, /* for a tun_queue */
    TUN_FRAMES,  /* each read is one frame, as a cable would carry it */
};

/*
 * Makes a device in this network namespace, and returns a descriptor that does not block, or -1.
 * A %d in `name` is replaced by the first number that is free. The kernel holds `backlog` packets
 * for the reader. The device goes when the descriptor is closed.
 */
int tun_open(char name[IFNAMSIZ], enum tun_kind kind, unsigned backlog, struct ncm_error *error);

/* Fails as tun_open() does when another interface has the name. */
bool tun_fail_name_in_use(const char *name, struct ncm_error *error);
