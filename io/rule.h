/* Our policy rules, `ip rule`, each for what this host sends from a UDP port. Ints are errnos. */
#pragma once

#include "io/netlink.h"

#define RULE_NO_GROUP UINT32_MAX

struct rule {
    struct ncm_prefix from; /* of length 0, it only gives the family */
    uint16_t port;
    uint32_t priority, table;
    uint32_t suppressed_group; /* a route through an interface of this group is passed over */
    bool unreachable;          /* it refuses the packet, and does not look in the table */
};

/* False if the message is of no rule of ours. */
bool rule_parse(struct rule *rule, const struct nlmsghdr *message);
bool rule_equal(const struct rule *a, const struct rule *b);

/* Those of every ncmixd, each family's in their order. The list is for free(). */
int rule_list(struct netlink *netlink, struct rule **list, unsigned *count);

/* It goes after the others of its priority. */
int rule_add(struct netlink *netlink, const struct rule *rule);
int rule_remove(struct netlink *netlink, const struct rule *rule);
