#include "io/rule.h"

#include <netinet/in.h>

struct listing {
    struct rule *at;
    unsigned count;
};

static const struct nlattr *find(const struct nlmsghdr *message, uint16_t type)
{
    return netlink_find(message, sizeof(struct fib_rule_hdr), type);
}

bool rule_parse(struct rule *rule, const struct nlmsghdr *message)
{
    const struct fib_rule_hdr *header = mnl_nlmsg_get_payload(message);
    const struct nlattr *protocol = find(message, FRA_PROTOCOL);
    const struct nlattr *ports = find(message, FRA_SPORT_RANGE);

    if (!netlink_is_ip(header->family) || !ports || !protocol ||
        mnl_attr_get_u8(protocol) != NETLINK_OUR_PROTOCOL)
        return false;
    *rule = (struct rule){
        .from = netlink_prefix(find(message, FRA_SRC), header->family, header->src_len),
        .port = ((const struct fib_rule_port_range *)mnl_attr_get_payload(ports))->start,
        .priority = netlink_u32(find(message, FRA_PRIORITY), 0),
        .table = netlink_u32(find(message, FRA_TABLE), header->table),
        .suppressed_group = netlink_u32(find(message, FRA_SUPPRESS_IFGROUP), RULE_NO_GROUP),
        .action = header->action,
    };
    return true;
}

bool rule_equal(const struct rule *a, const struct rule *b)
{
    return ncm_prefix_equal(&a->from, &b->from) && a->port == b->port &&
           a->priority == b->priority && a->table == b->table &&
           a->suppressed_group == b->suppressed_group && a->action == b->action;
}

static void read_rule(const struct nlmsghdr *message, void *context)
{
    struct listing *listing = context;
    struct rule rule;

    if (rule_parse(&rule, message))
        *NCM_APPEND(listing->at, listing->count) = rule;
}

int rule_list(struct netlink *netlink, struct rule **list, unsigned *count)
{
    struct fib_rule_hdr header = {0};
    struct listing listing = {0};

    netlink_begin(netlink, RTM_GETRULE, NLM_F_DUMP, &header, sizeof header);
    int failure = netlink_ask(netlink, read_rule, &listing);

    *list = listing.at;
    *count = listing.count;
    return failure;
}

static int change(struct netlink *netlink, uint16_t type, uint16_t flags, const struct rule *rule)
{
    struct fib_rule_hdr header = {.family = netlink_family(&rule->from),
                                  .src_len = rule->from.length,
                                  .action = rule->action};
    struct fib_rule_port_range ports = {rule->port, rule->port};
    struct nlmsghdr *message = netlink_begin(netlink, type, flags, &header, sizeof header);

    if (rule->from.length)
        netlink_put_ip(message, FRA_SRC, &rule->from);
    if (rule->action != FR_ACT_NOP)
        mnl_attr_put_strz(message, FRA_IIFNAME, "lo");
    mnl_attr_put_u8(message, FRA_IP_PROTO, IPPROTO_UDP);
    mnl_attr_put(message, FRA_SPORT_RANGE, sizeof ports, &ports);
    mnl_attr_put_u32(message, FRA_PRIORITY, rule->priority);
    mnl_attr_put_u32(message, FRA_TABLE, rule->table);
    mnl_attr_put_u8(message, FRA_PROTOCOL, NETLINK_OUR_PROTOCOL);
    if (rule->suppressed_group != RULE_NO_GROUP)
        mnl_attr_put_u32(message, FRA_SUPPRESS_IFGROUP, rule->suppressed_group);
    return netlink_ask(netlink, NULL, NULL);
}

int rule_add(struct netlink *netlink, const struct rule *rule)
{
    return change(netlink, RTM_NEWRULE, NLM_F_CREATE, rule);
}

int rule_remove(struct netlink *netlink, const struct rule *rule)
{
    return change(netlink, RTM_DELRULE, 0, rule);
}
