/*
 * Makes the host match a layout: it reads what is there, and changes only what differs. It removes
 * no address or route that another has made.
 */
#pragma once

#include "device_layout.h"
#include "io/netdev.h"

/*
 * Whether the host has room for what `layout` adds to `running`. With no device yet, `running` is
 * NULL and `index` is 0.
 */
bool device_host_check(struct netlink *netlink, unsigned index, const struct device_layout *layout,
                       const struct device_layout *running, struct ncm_error *error);

/*
 * Does all that it can, and says in `problem` what it could not. `netdev` is the device as it is
 * now. `former` is the layout that a reload has just replaced, or NULL.
 */
void device_host_apply(struct netlink *netlink, unsigned index, struct netdev *netdev,
                       const struct device_layout *layout, const struct device_layout *former,
                       struct ncm_error *problem);

/* Whether, after this news from the kernel, the host may no longer match. */
bool device_host_is_touched(const struct nlmsghdr *message, unsigned index,
                            const struct device_layout *layout);
