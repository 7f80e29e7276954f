/* An interface's settings and addresses: `ip link` and `ip address`. Each call returns an errno. */
#pragma once

#include <net/if.h>

#include "io/netlink.h"

struct netdev {
    char name[IFNAMSIZ];
    unsigned mtu, group;
    bool up, ipv6;
    uint64_t tx_dropped;
};

struct netdev_address {
    struct ncm_prefix prefix;
    bool automatic; /* a link-local one that the kernel made up */
};

int netdev_get(struct netlink *netlink, unsigned index, struct netdev *netdev);

/* `attribute` is IFLA_MTU or IFLA_GROUP. */
int netdev_set(struct netlink *netlink, unsigned index, uint16_t attribute, uint32_t value);
int netdev_set_up(struct netlink *netlink, unsigned index, bool up);

/* A %d in `name` is replaced by the first number that is free. */
int netdev_rename(struct netlink *netlink, unsigned index, const char *name);

/*
 * Has the kernel give it no link-local address, send no redirects by it, and keep the other
 * addresses of a subnet when the first is removed. It does without what the kernel lacks.
 */
void netdev_quieten(struct netlink *netlink, unsigned index);

/* For a new device that is down: has it leave the groups that a router reports, and join no more.
 */
void netdev_shun_multicast(struct netlink *netlink, unsigned index);

/* The list is for free(). */
int netdev_addresses(struct netlink *netlink, unsigned index, struct netdev_address **list,
                     unsigned *count);

/* The address is usable at once, and brings no route to its subnet. */
int netdev_add_address(struct netlink *netlink, unsigned index, const struct ncm_prefix *address);
int netdev_remove_address(struct netlink *netlink, unsigned index,
                          const struct ncm_prefix *address);
