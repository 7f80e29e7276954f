#include "io/netdev.h"

#include <errno.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <string.h>

struct address_list {
    unsigned index, count;
    struct netdev_address *at;
};

static struct nlmsghdr *begin(struct netlink *netlink, uint16_t type, unsigned index)
{
    struct ifinfomsg header = {.ifi_index = (int)index};

    return netlink_begin(netlink, type, 0, &header, sizeof header);
}

static bool has_ipv6(const struct nlattr *families)
{
    const struct nlattr *settings =
        netlink_find_nested(netlink_find_nested(families, AF_INET6), IFLA_INET6_CONF);

    return settings &&
           mnl_attr_get_payload_len(settings) > DEVCONF_DISABLE_IPV6 * sizeof(int32_t) &&
           !((const int32_t *)mnl_attr_get_payload(settings))[DEVCONF_DISABLE_IPV6];
}

static void read_netdev(const struct nlmsghdr *message, void *context)
{
    const struct ifinfomsg *header = mnl_nlmsg_get_payload(message);
    const struct nlattr *name = netlink_find(message, sizeof *header, IFLA_IFNAME);
    const struct nlattr *counters = netlink_find(message, sizeof *header, IFLA_STATS64);
    struct rtnl_link_stats64 stats = {0};
    struct netdev *netdev = context;

    if (name)
        ncm_copy_text(netdev->name, sizeof netdev->name, mnl_attr_get_str(name));
    if (counters)
        memcpy(&stats, mnl_attr_get_payload(counters),
               NCM_MIN(mnl_attr_get_payload_len(counters), sizeof stats));
    netdev->mtu = netlink_u32(netlink_find(message, sizeof *header, IFLA_MTU), 0);
    netdev->group = netlink_u32(netlink_find(message, sizeof *header, IFLA_GROUP), 0);
    netdev->up = header->ifi_flags & IFF_UP;
    netdev->ipv6 = has_ipv6(netlink_find(message, sizeof *header, IFLA_AF_SPEC));
    netdev->tx_dropped = stats.tx_dropped;
}

int netdev_get(struct netlink *netlink, unsigned index, struct netdev *netdev)
{
    *netdev = (struct netdev){0};
    begin(netlink, RTM_GETLINK, index);
    return netlink_ask(netlink, read_netdev, netdev);
}

int netdev_set(struct netlink *netlink, unsigned index, uint16_t attribute, uint32_t value)
{
    mnl_attr_put_u32(begin(netlink, RTM_SETLINK, index), attribute, value);
    return netlink_ask(netlink, NULL, NULL);
}

static int set_flag(struct netlink *netlink, unsigned index, unsigned flag, bool on)
{
    struct ifinfomsg *header = mnl_nlmsg_get_payload(begin(netlink, RTM_SETLINK, index));

    header->ifi_change = flag;
    header->ifi_flags = on ? flag : 0;
    return netlink_ask(netlink, NULL, NULL);
}

int netdev_set_up(struct netlink *netlink, unsigned index, bool up)
{
    return set_flag(netlink, index, IFF_UP, up);
}

/* Below IPv6's least MTU, the kernel forgets all that IPv6 has done on the device. */
void netdev_shun_multicast(struct netlink *netlink, unsigned index)
{
    set_flag(netlink, index, IFF_MULTICAST, false);
    netdev_set(netlink, index, IFLA_MTU, IPV6_MIN_MTU - 1);
}

int netdev_rename(struct netlink *netlink, unsigned index, const char *name)
{
    mnl_attr_put_strz(begin(netlink, RTM_SETLINK, index), IFLA_IFNAME, name);
    return netlink_ask(netlink, NULL, NULL);
}

/* One family a request, since the kernel refuses all of one that names a family it lacks. */
static void set_family(struct netlink *netlink, unsigned index, uint16_t family)
{
    struct nlmsghdr *message = begin(netlink, RTM_SETLINK, index);
    struct nlattr *families = mnl_attr_nest_start(message, IFLA_AF_SPEC);
    struct nlattr *own = mnl_attr_nest_start(message, family);

    if (family == AF_INET6) {
        mnl_attr_put_u8(message, IFLA_INET6_ADDR_GEN_MODE, IN6_ADDR_GEN_MODE_NONE);
    } else {
        struct nlattr *settings = mnl_attr_nest_start(message, IFLA_INET_CONF);

        mnl_attr_put_u32(message, IPV4_DEVCONF_PROMOTE_SECONDARIES, true);
        mnl_attr_put_u32(message, IPV4_DEVCONF_SEND_REDIRECTS, false);
        mnl_attr_nest_end(message, settings);
    }
    mnl_attr_nest_end(message, own);
    mnl_attr_nest_end(message, families);
    netlink_ask(netlink, NULL, NULL);
}

void netdev_quieten(struct netlink *netlink, unsigned index)
{
    set_family(netlink, index, AF_INET);
    set_family(netlink, index, AF_INET6);
}

static void read_address(const struct nlmsghdr *message, void *context)
{
    const struct ifaddrmsg *header = mnl_nlmsg_get_payload(message);
    const struct nlattr *local = netlink_find(message, sizeof *header, IFA_LOCAL);
    uint32_t flags = netlink_u32(netlink_find(message, sizeof *header, IFA_FLAGS), 0);
    struct address_list *list = context;

    if (header->ifa_index != list->index || !netlink_is_ip(header->ifa_family))
        return;
    *NCM_APPEND(list->at, list->count) = (struct netdev_address){
        netlink_prefix(local ? local : netlink_find(message, sizeof *header, IFA_ADDRESS),
                       header->ifa_family, header->ifa_prefixlen),
        .automatic = header->ifa_scope == RT_SCOPE_LINK && flags & IFA_F_STABLE_PRIVACY};
}

int netdev_addresses(struct netlink *netlink, unsigned index, struct netdev_address **list,
                     unsigned *count)
{
    struct address_list found = {.index = index};
    struct ifaddrmsg header = {0};

    netlink_begin(netlink, RTM_GETADDR, NLM_F_DUMP, &header, sizeof header);
    int failure = netlink_ask(netlink, read_address, &found);

    *list = found.at;
    *count = found.count;
    return failure;
}

static struct nlmsghdr *begin_address(struct netlink *netlink, uint16_t type, uint16_t flags,
                                      unsigned index, const struct ncm_prefix *address)
{
    struct ifaddrmsg header = {.ifa_family = netlink_family(address),
                               .ifa_prefixlen = address->length,
                               .ifa_index = index};
    struct nlmsghdr *message = netlink_begin(netlink, type, flags, &header, sizeof header);

    netlink_put_ip(message, IFA_LOCAL, address);
    netlink_put_ip(message, IFA_ADDRESS, address);
    return message;
}

int netdev_add_address(struct netlink *netlink, unsigned index, const struct ncm_prefix *address)
{
    mnl_attr_put_u32(begin_address(netlink, RTM_NEWADDR, NLM_F_CREATE | NLM_F_EXCL, index, address),
                     IFA_FLAGS, IFA_F_NOPREFIXROUTE | (address->v6 ? IFA_F_NODAD : 0));
    return netlink_ask(netlink, NULL, NULL);
}

int netdev_remove_address(struct netlink *netlink, unsigned index, const struct ncm_prefix *address)
{
    begin_address(netlink, RTM_DELADDR, 0, index, address);
    return netlink_ask(netlink, NULL, NULL);
}
