#include "device_host.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "device_bypass.h"
#include "io/tun.h"

/* Worse than network managers give, so that a LAN that turns up with a peer's prefix still works.
 */
#define ROUTE_METRIC 7400

#define IPV6_MIN_MTU 1280

struct job {
    struct netlink *netlink;
    unsigned index;
    const struct device_layout *layout;
    struct netdev *netdev;
    struct ncm_error *problem;
};

/* Of several problems, the first is kept. */
static void note(const struct job *job, const struct ncm_error *problem)
{
    if (!job->problem->text[0])
        *job->problem = *problem;
}

static void note_failure(const struct job *job, int failure, const char *action,
                         const struct ncm_prefix *prefix)
{
    char text[NCM_PREFIX_TEXT_SIZE];
    struct ncm_error problem;

    if (!failure)
        return;
    ncm_fail(&problem, "cannot %s%s%s: %s", action, prefix ? " " : "",
             prefix ? ncm_prefix_text(text, prefix) : "", strerror(failure));
    note(job, &problem);
}

static bool is_ours(const struct job *job, const struct route *route)
{
    return route->table == RT_TABLE_MAIN && route->interface == job->index &&
           route->protocol == NETLINK_OUR_PROTOCOL;
}

/* A route of a worse metric is only a fallback for ours. */
static bool clashes(const struct route *route, const void *context)
{
    const struct job *job = context;

    return (!job->index || route->interface != job->index) &&
           (route->table == RT_TABLE_MAIN
                ? route->metric <= ROUTE_METRIC
                : route->table == RT_TABLE_LOCAL && route->type == RTN_LOCAL) &&
           device_layout_find(job->layout, &route->to) >= 0;
}

static bool is_of_interest(const struct route *route, const void *context)
{
    const struct job *job = context;

    return is_ours(job, route) || clashes(route, job) || device_bypass_is_copy(route) ||
           device_bypass_is_hidden(route, job->index, job->layout);
}

static bool explain_clash(const struct route *route, struct ncm_error *error)
{
    char text[NCM_PREFIX_TEXT_SIZE], name[IFNAMSIZ];

    ncm_fail(error, "cannot route %s into a tunnel: this host already has %s",
             ncm_prefix_text(text, &route->to),
             route->type == RTN_LOCAL ? "that address" : "a route to it");
    if (if_indextoname(route->interface, name))
        ncm_error_add(error, ", on %s", name);
    if (route->protocol == NETLINK_OUR_PROTOCOL)
        return ncm_error_add(error, ", for another ncmixd; give each its own prefixes, and run the "
                                    "two ends of a tunnel on different hosts or namespaces");
    return ncm_error_add(error, "; renumber one of the two, correct \"routes\" or \"ip\", or "
                                "remove the host's");
}

bool device_host_check(struct netlink *netlink, unsigned index, const struct device_layout *layout,
                       const struct device_layout *running, struct ncm_error *error)
{
    unsigned holder = layout->device.name[0] ? if_nametoindex(layout->device.name) : 0;
    struct job job = {netlink, index, .layout = layout};
    struct route_list routes;
    bool good = true;

    if (holder && holder != index)
        return tun_fail_name_in_use(layout->device.name, error);
    int failure = route_list(netlink, clashes, &job, &routes);

    if (failure)
        good = ncm_fail(error, "cannot list this host's routes: %s", strerror(failure));
    for (unsigned i = 0; i < routes.count && good; i++)
        if (!running || device_layout_find(running, &routes.at[i].to) < 0)
            good = explain_clash(&routes.at[i], error);
    route_list_free(&routes);
    return good;
}

static bool has_right_name(const struct job *job)
{
    const char *wanted = job->layout->device.name, *name = job->netdev->name;
    size_t stem = strlen(DEVICE_STEM);

    if (wanted[0])
        return strcmp(name, wanted) == 0;
    return strncmp(name, DEVICE_STEM, stem) == 0 && name[stem] &&
           !name[stem + strspn(name + stem, "0123456789")];
}

static void apply_name(const struct job *job)
{
    const char *name = device_layout_name(job->layout);
    int failure = netdev_rename(job->netlink, job->index, name);
    struct ncm_error problem;

    /* Before Linux 6.2, only a device that is down can be renamed. */
    if (failure == EBUSY && netdev_set_up(job->netlink, job->index, false) == 0) {
        job->netdev->up = false;
        failure = netdev_rename(job->netlink, job->index, name);
    }
    if (failure == EEXIST && !tun_fail_name_in_use(name, &problem))
        note(job, &problem);
    note_failure(job, failure, "rename it", NULL);
}

static void apply_settings(const struct job *job)
{
    uint32_t group = device_bypass_number(job->index), mtu = job->layout->device.mtu;
    struct netlink *netlink = job->netlink;

    if (!has_right_name(job))
        apply_name(job);
    if (job->netdev->group != group)
        note_failure(job, netdev_set(netlink, job->index, IFLA_GROUP, group), "set its group",
                     NULL);
    if (job->netdev->mtu != mtu)
        note_failure(job, netdev_set(netlink, job->index, IFLA_MTU, mtu), "set its MTU", NULL);
    /* An MTU too small for IPv6 makes the kernel forget these. */
    if (!job->netdev->up || job->netdev->mtu != mtu)
        netdev_quieten(netlink, job->index);
    if (!job->netdev->up)
        note_failure(job, netdev_set_up(netlink, job->index, true), "bring it up", NULL);
    note_failure(job, netdev_get(netlink, job->index, job->netdev), "read its settings", NULL);
}

static bool can_carry(const struct job *job, const struct ncm_prefix *prefix)
{
    return !prefix->v6 || job->netdev->ipv6;
}

static void add_addresses(const struct job *job)
{
    for (unsigned i = 0; i < job->layout->device.n_ips; i++) {
        const struct ncm_prefix *ip = &job->layout->device.ips[i];
        int failure = can_carry(job, ip) ? netdev_add_address(job->netlink, job->index, ip) : 0;

        note_failure(job, failure == EEXIST ? 0 : failure, "add the address", ip);
    }
}

/* Returns whether there were any. */
static bool remove_addresses(const struct job *job, const struct device_layout *former)
{
    struct netdev_address *found;
    unsigned count;
    bool any = false;

    note_failure(job, netdev_addresses(job->netlink, job->index, &found, &count),
                 "list its addresses", NULL);
    for (unsigned i = 0; i < count; i++) {
        const struct ncm_prefix *ip = &found[i].prefix;

        if (device_layout_has_ip(job->layout, ip) ||
            !(found[i].automatic || (former && device_layout_has_ip(former, ip))))
            continue;
        note_failure(job, netdev_remove_address(job->netlink, job->index, ip), "remove the address",
                     ip);
        any = true;
    }
    free(found);
    return any;
}

/* The place in the layout of a route of ours that is just as wanted, or -1. */
static int place_of(const struct job *job, const struct route *route)
{
    int at = is_ours(job, route) ? device_layout_find(job->layout, &route->to) : -1;

    return at >= 0 && ncm_prefix_equal(&job->layout->routes[at].source, &route->source) ? at : -1;
}

static void add_routes(const struct job *job, const struct route_list *routes)
{
    bool present[NCM_COUNT(job->layout->routes)] = {false};

    for (unsigned i = 0; i < routes->count; i++) {
        int at = place_of(job, &routes->at[i]);

        if (at >= 0)
            present[at] = true;
    }
    for (unsigned i = 0; i < job->layout->n_routes; i++) {
        struct route route = {.to = job->layout->routes[i].to,
                              .source = job->layout->routes[i].source,
                              .table = RT_TABLE_MAIN,
                              .metric = ROUTE_METRIC,
                              .interface = job->index,
                              .protocol = NETLINK_OUR_PROTOCOL};
        int failure =
            present[i] || !can_carry(job, &route.to) ? 0 : route_add(job->netlink, &route);

        note_failure(job, failure == EEXIST ? 0 : failure, "add the route to", &route.to);
    }
}

/* Removes those of ours that are not wanted, and names another's that is in the way. */
static void review_routes(const struct job *job, const struct route_list *routes)
{
    struct ncm_error problem;

    for (unsigned i = 0; i < routes->count; i++) {
        const struct route *route = &routes->at[i];

        if (is_ours(job, route) && place_of(job, route) < 0)
            note_failure(job, route_remove(job->netlink, route), "remove the route to", &route->to);
        else if (clashes(route, job) && !explain_clash(route, &problem))
            note(job, &problem);
    }
}

/* The bypass is in place before a route that needs it, and a route before the one it replaces goes.
 */
static void apply_routes(const struct job *job)
{
    struct route_list routes;
    struct ncm_error problem;
    int failure = route_list(job->netlink, is_of_interest, job, &routes);

    note_failure(job, failure, "list this host's routes", NULL);
    if (!failure) {
        if (!device_bypass_apply(job->netlink, job->index, job->layout, &routes, &problem))
            note(job, &problem);
        add_routes(job, &routes);
        review_routes(job, &routes);
    }
    route_list_free(&routes);
}

static void check_ipv6(const struct job *job)
{
    struct ncm_error problem;

    if (job->netdev->ipv6 || !device_layout_has_ipv6(job->layout))
        return;
    if (job->netdev->mtu < IPV6_MIN_MTU)
        ncm_fail(&problem,
                 "it carries only IPv4, as its MTU is %u; set \"device_mtu\" to %u or more",
                 job->netdev->mtu, IPV6_MIN_MTU);
    else
        ncm_fail(&problem,
                 "it carries only IPv4, as IPv6 is disabled; set the sysctls "
                 "net.ipv6.conf.default.disable_ipv6 and net.ipv6.conf.%s.disable_ipv6 to 0, and "
                 "boot without ipv6.disable",
                 job->netdev->name);
    note(job, &problem);
}

void device_host_apply(struct netlink *netlink, unsigned index, struct netdev *netdev,
                       const struct device_layout *layout, const struct device_layout *former,
                       struct ncm_error *problem)
{
    struct job job = {netlink, index, layout, netdev, problem};

    apply_settings(&job);
    add_addresses(&job);
    apply_routes(&job);
    /* An IPv4 address takes routes with it, and an IPv6 one has kept out its new length. */
    if (remove_addresses(&job, former)) {
        add_addresses(&job);
        apply_routes(&job);
    }
    check_ipv6(&job);
}

bool device_host_is_touched(const struct nlmsghdr *message, unsigned index,
                            const struct device_layout *layout)
{
    const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
    const struct ifaddrmsg *address = mnl_nlmsg_get_payload(message);
    struct job job = {.index = index, .layout = layout};
    struct route route;

    switch (message->nlmsg_type) {
    case RTM_NEWLINK:
    case RTM_DELLINK:
        return link->ifi_index == (int)index;
    case RTM_DELADDR:
        /* The routes that needed an IPv4 address go with it, and make no news. */
        return address->ifa_index == index || address->ifa_family == AF_INET;
    case RTM_NEWROUTE:
    case RTM_DELROUTE:
        return route_parse(&route, message) &&
               (route.interface == index || is_of_interest(&route, &job));
    case RTM_DELRULE:
        return device_bypass_is_rule(message, index);
    default:
        return false;
    }
}
