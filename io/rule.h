/* Our policy rules, `ip rule`, each for packets from one UDP port. Each int is an errno. */
#pragma once

#include <linux/fib_rules.h>

#include "io/netlink.h"

#define RULE_NO_GROUP UINT32_MAX

struct rule {
    struct ncm_prefix from; /* of length 0, it only gives the family */
    uint16_t port;
    uint32_t priority, table;
    uint32_t suppressed_group; /* a route through an interface of this group is passed over */
    uint8_t action; /* FR_ACT_; all but FR_ACT_NOP take only what this host itself sends */
};

/* False if the message is of no rule of ours. */
bool rule_parse(struct rule *rule, const struct nlmsghdr *message);
bool rule_equal(const struct rule *a, const struct rule *b);

/* Those of every ncmixd, each family's in their order. The list is for free(). */
int rule_list(struct netlink *netlink, struct rule **list, unsigned *count);

/* It goes after the others of its priority. */
int rule_add(struct netlink *netlink, const struct rule *rule);
int rule_remove(struct netlink *netlink, const struct rule *rule);
