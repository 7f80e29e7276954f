/* A node's TUN device, which it has only if it has a tunnel. */
#pragma once

#include "model/limits.h"
#include "model/prefix.h"

struct ncm_device_config {
    char name[NCM_INTERFACE_SIZE]; /* empty: the first of ncmix0, ncmix1 ... that is free */
    unsigned mtu;                  /* 0: see ncm_node_device_mtu() */
    struct ncm_prefix ips[NCM_MAX_IPS];
    unsigned n_ips;
};
