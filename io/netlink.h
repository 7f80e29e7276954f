/*
 * Requests to the kernel's routing socket, rtnetlink(7), and its news. The kernel answers a
 * request before the send returns, so none of these waits.
 */
#pragma once

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "model/prefix.h"

/* Marks our routes and rules: `ip route show proto 74`. No routing daemon is known to use it. */
#define NETLINK_OUR_PROTOCOL 74

struct netlink;

typedef void netlink_reader(const struct nlmsghdr *message, void *context);

/* `groups` are the RTNLGRP_ news to hear, if any. NULL on failure. */
struct netlink *netlink_open(const int *groups, size_t n_groups, struct ncm_error *error);
void netlink_close(struct netlink *netlink);
int netlink_fd(const struct netlink *netlink);

/* Starts the next request with its fixed header. It has room for any message that was read. */
struct nlmsghdr *netlink_begin(struct netlink *netlink, uint16_t type, uint16_t flags,
                               const void *header, size_t size);

/*
 * Sends it, and gives each answer to `read`, which may be NULL and must make no request on this
 * socket. Returns 0, or the kernel's errno.
 */
int netlink_ask(struct netlink *netlink, netlink_reader *read, void *context);

/* Reads waiting news, but for what requests on `own` have caused. False if some was lost. */
bool netlink_hear(struct netlink *netlink, const struct netlink *own, netlink_reader *read,
                  void *context);

/* The attribute of a message whose fixed header has `size` bytes, or in a nest; or NULL. */
const struct nlattr *netlink_find(const struct nlmsghdr *message, size_t size, uint16_t type);
const struct nlattr *netlink_find_nested(const struct nlattr *nest, uint16_t type);

uint32_t netlink_u32(const struct nlattr *attribute, uint32_t if_absent);

/* With no attribute, the address is all zeros. */
struct ncm_prefix netlink_prefix(const struct nlattr *attribute, uint8_t family, uint8_t length);
void netlink_put_ip(struct nlmsghdr *message, uint16_t type, const struct ncm_prefix *prefix);

static inline uint8_t netlink_family(const struct ncm_prefix *prefix)
{
    return prefix->v6 ? AF_INET6 : AF_INET;
}

static inline bool netlink_is_ip(uint8_t family)
{
    return family == AF_INET || family == AF_INET6;
}
