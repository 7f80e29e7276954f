/*
 * Keeps the links' own packets out of the device, whichever addresses its routes cover. Those
 * routes are in the main table, where users look for them. Three rules, just before the main
 * table's own, route what comes from the link port as if they were not there:
 *
 *   lookup main suppress_ifgroup N   the main table decides, unless it chooses the device
 *   lookup N                         copies of the host's routes that the device's routes hide
 *   unreachable
 *
 * N is the device's group and the table's number, and is made from the device's index. The kernel
 * applies the same rules to check the reverse path. Once the device is gone, the first rule gives
 * what the main table would, so what a killed daemon leaves does no harm.
 */
#pragma once

#include "device_layout.h"
#include "io/route.h"

/* N for the device of this index. */
uint32_t device_bypass_number(unsigned index);

/* Whether a route is a copy, for this device or another, or else needs one. */
bool device_bypass_is_copy(const struct route *route);
bool device_bypass_is_hidden(const struct route *route, unsigned index,
                             const struct device_layout *layout);

/* Whether this news of a rule is about the device's. */
bool device_bypass_is_rule(const struct nlmsghdr *message, unsigned index);

/* Brings the rules and copies up to date. `routes` has all the copies and hidden routes. */
bool device_bypass_apply(struct netlink *netlink, unsigned index,
                         const struct device_layout *layout, const struct route_list *routes,
                         struct ncm_error *error);

/* Removes the rules and copies of every device that is gone, whichever daemon had it. */
void device_bypass_sweep(struct netlink *netlink);
