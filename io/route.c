/* A route's `way` is its struct rtmsg and the attributes of its next hops, less their state. */
#include "io/route.h"

#include <stdlib.h>
#include <string.h>

struct listing {
    route_filter *keep;
    const void *context;
    struct route_list *list;
};

static const struct nlattr *find(const struct nlmsghdr *message, uint16_t type)
{
    return netlink_find(message, sizeof(struct rtmsg), type);
}

bool route_parse(struct route *route, const struct nlmsghdr *message)
{
    const struct rtmsg *header = mnl_nlmsg_get_payload(message);
    const struct nlattr *source = find(message, RTA_PREFSRC);

    if (!netlink_is_ip(header->rtm_family) || header->rtm_flags & RTM_F_CLONED)
        return false;
    *route = (struct route){
        .to = netlink_prefix(find(message, RTA_DST), header->rtm_family, header->rtm_dst_len),
        .table = netlink_u32(find(message, RTA_TABLE), header->rtm_table),
        .metric = netlink_u32(find(message, RTA_PRIORITY), 0),
        .interface = netlink_u32(find(message, RTA_OIF), 0),
        .type = header->rtm_type,
        .protocol = header->rtm_protocol,
    };
    if (source)
        route->source =
            netlink_prefix(source, header->rtm_family, (uint8_t)ncm_prefix_most_bits(&route->to));
    return true;
}

/* The kernel reports such flags as "linkdown", and refuses them in a request. */
static void clear_hop_states(uint8_t *hops, size_t length)
{
    for (size_t at = 0; at + sizeof(struct rtnexthop) <= length;) {
        struct rtnexthop *hop = (struct rtnexthop *)(hops + at);

        hop->rtnh_flags &= RTNH_F_ONLINK;
        at += NCM_MAX(NLMSG_ALIGN(hop->rtnh_len), sizeof *hop);
    }
}

static void keep_attributes(struct ncm_bytes *way, const struct nlmsghdr *message,
                            const uint16_t *types, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct nlattr *attribute = find(message, types[i]);
        size_t payload_at = way->length + sizeof *attribute;

        if (!attribute)
            continue;
        ncm_bytes_append(way, attribute, NLMSG_ALIGN(attribute->nla_len));
        if (types[i] == RTA_MULTIPATH)
            clear_hop_states(way->at + payload_at, mnl_attr_get_payload_len(attribute));
    }
}

static void keep_way(struct ncm_bytes *way, const struct nlmsghdr *message)
{
    static const uint16_t common[] = {RTA_SRC, RTA_PREFSRC, RTA_METRICS, RTA_PREF, RTA_NH_ID};
    static const uint16_t hops[] = {RTA_OIF,       RTA_GATEWAY,    RTA_VIA,
                                    RTA_MULTIPATH, RTA_ENCAP_TYPE, RTA_ENCAP};
    struct rtmsg header = *(const struct rtmsg *)mnl_nlmsg_get_payload(message);
    bool named = find(message, RTA_NH_ID); /* its hops are an object of their own */

    header.rtm_table = RT_TABLE_UNSPEC;
    header.rtm_protocol = RTPROT_UNSPEC;
    header.rtm_flags &= named ? 0 : RTNH_F_ONLINK;
    ncm_bytes_append(way, &header, sizeof header);
    keep_attributes(way, message, common, NCM_COUNT(common));
    if (!named)
        keep_attributes(way, message, hops, NCM_COUNT(hops));
}

static void read_route(const struct nlmsghdr *message, void *context)
{
    struct listing *listing = context;
    struct route route;

    if (!route_parse(&route, message) || !listing->keep(&route, listing->context))
        return;
    keep_way(&route.way, message);
    *NCM_APPEND(listing->list->at, listing->list->count) = route;
}

int route_list(struct netlink *netlink, route_filter *keep, const void *context,
               struct route_list *list)
{
    struct rtmsg header = {0};

    *list = (struct route_list){0};
    netlink_begin(netlink, RTM_GETROUTE, NLM_F_DUMP, &header, sizeof header);
    return netlink_ask(netlink, read_route, &(struct listing){keep, context, list});
}

void route_list_free(struct route_list *list)
{
    for (unsigned i = 0; i < list->count; i++)
        free(list->at[i].way.at);
    free(list->at);
}

bool route_same_way(const struct route *a, const struct route *b)
{
    return a->way.length == b->way.length && memcmp(a->way.at, b->way.at, a->way.length) == 0;
}

static int change(struct netlink *netlink, uint16_t type, uint16_t flags, const struct route *route)
{
    struct rtmsg direct = {.rtm_family = netlink_family(&route->to),
                           .rtm_dst_len = route->to.length,
                           .rtm_scope = RT_SCOPE_LINK,
                           .rtm_type = RTN_UNICAST};
    struct nlmsghdr *message;

    if (route->way.length) {
        message = netlink_begin(netlink, type, flags, route->way.at, route->way.length);
    } else {
        message = netlink_begin(netlink, type, flags, &direct, sizeof direct);
        mnl_attr_put_u32(message, RTA_OIF, route->interface);
        if (route->source.length)
            netlink_put_ip(message, RTA_PREFSRC, &route->source);
    }
    ((struct rtmsg *)mnl_nlmsg_get_payload(message))->rtm_protocol = route->protocol;
    netlink_put_ip(message, RTA_DST, &route->to);
    mnl_attr_put_u32(message, RTA_TABLE, route->table);
    mnl_attr_put_u32(message, RTA_PRIORITY, route->metric);
    return netlink_ask(netlink, NULL, NULL);
}

int route_add(struct netlink *netlink, const struct route *route)
{
    return change(netlink, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_APPEND, route);
}

int route_remove(struct netlink *netlink, const struct route *route)
{
    return change(netlink, RTM_DELROUTE, 0, route);
}
