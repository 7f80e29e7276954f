/* The kernel's routes: `ip route`. Each call that returns an int returns an errno. */
#pragma once

#include "io/netlink.h"

struct route {
    struct ncm_prefix to;
    uint32_t table, metric;
    struct ncm_prefix source; /* that the host prefers; of length 0, none */
    unsigned interface;       /* 0 if it has none, or several */
    uint8_t type, protocol;
    struct ncm_bytes way; /* all else that tells where packets go, in the kernel's form */
};

struct route_list {
    struct route *at;
    unsigned count;
};

typedef bool route_filter(const struct route *route, const void *context);

/* False if the message is of no IPv4 or IPv6 route. It leaves `way` empty. */
bool route_parse(struct route *route, const struct nlmsghdr *message);

/* The routes of every table that `keep` takes. Those to one prefix come in the order of use. */
int route_list(struct netlink *netlink, route_filter *keep, const void *context,
               struct route_list *list);
void route_list_free(struct route_list *list);

/* Whether two listed routes send packets the same way. */
bool route_same_way(const struct route *a, const struct route *b);

/* A route with no `way` leads straight into its interface. Adding one never replaces another. */
int route_add(struct netlink *netlink, const struct route *route);
int route_remove(struct netlink *netlink, const struct route *route);
