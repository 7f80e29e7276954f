#include "device_bypass.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "io/netdev.h"
#include "io/rule.h"

/* Far from the tables that people and other programs choose. */
#define FIRST_NUMBER 74000000

/* The last before the main table's rule, so that the host's own rules keep their say. */
#define RULE_PRIORITY 32765
#define RULES_A_FAMILY 4

uint32_t device_bypass_number(unsigned index)
{
    return FIRST_NUMBER + index;
}

bool device_bypass_is_copy(const struct route *route)
{
    return route->protocol == NETLINK_OUR_PROTOCOL && route->table > FIRST_NUMBER;
}

bool device_bypass_is_hidden(const struct route *route, unsigned index,
                             const struct device_layout *layout)
{
    return route->table == RT_TABLE_MAIN && route->interface != index &&
           device_layout_takes_from(layout, &route->to);
}

static uint32_t number_of(const struct rule *rule)
{
    return rule->table == RT_TABLE_MAIN ? rule->suppressed_group : rule->table;
}

bool device_bypass_is_rule(const struct nlmsghdr *message, unsigned index)
{
    struct rule rule;

    return rule_parse(&rule, message) && number_of(&rule) == device_bypass_number(index);
}

static unsigned plan_rules(struct rule *rules, uint32_t number, const struct device_layout *layout)
{
    unsigned count = 0;

    for (unsigned i = 0; i < layout->n_link_sources; i++) {
        struct rule rule = {layout->link_sources[i], layout->link_port,      RULE_PRIORITY, number,
                            RULE_NO_GROUP,           .action = FR_ACT_TO_TBL};

        if (!device_layout_takes_from(layout, &(struct ncm_prefix){.v6 = rule.from.v6}))
            continue;
        rules[count] = rules[count + 1] = rules[count + 2] = rule;
        rules[count].table = RT_TABLE_MAIN;
        rules[count].suppressed_group = number;
        rules[count + 2].action = FR_ACT_UNREACHABLE;
        count += 3;
        /* IPv4's reverse-path check reads ports only if a rule for arriving packets names one. */
        rule.action = FR_ACT_NOP;
        if (!rule.from.v6)
            rules[count++] = rule;
    }
    return count;
}

/* Only the order of adding orders rules of one priority, so all after a wrong one are made anew. */
static int apply_rules(struct netlink *netlink, uint32_t number, const struct device_layout *layout)
{
    struct rule wanted[NCM_COUNT(layout->link_sources) * RULES_A_FAMILY], *found;
    unsigned n_wanted = plan_rules(wanted, number, layout), n_found, right = 0;
    int failure = rule_list(netlink, &found, &n_found);

    for (unsigned i = 0; i < n_found; i++) {
        if (number_of(&found[i]) != number)
            continue;
        if (right < n_wanted && rule_equal(&found[i], &wanted[right]))
            right++;
        else
            rule_remove(netlink, &found[i]);
    }
    for (; right < n_wanted && !failure; right++) {
        failure = rule_add(netlink, &wanted[right]);
        if (failure == EAFNOSUPPORT && wanted[right].from.v6) /* a kernel with IPv6 off */
            failure = 0;
    }
    free(found);
    return failure;
}

/* The copies share the `way` of their originals. */
static struct route_list plan_copies(unsigned index, const struct device_layout *layout,
                                     const struct route_list *routes)
{
    struct route_list copies = {ncm_alloc(routes->count, sizeof *copies.at), 0};

    for (unsigned i = 0; i < routes->count; i++) {
        struct route copy = routes->at[i];
        const struct route *last = copies.count ? &copies.at[copies.count - 1] : NULL;

        if (!device_bypass_is_hidden(&copy, index, layout))
            continue;
        copy.table = device_bypass_number(index);
        copy.protocol = NETLINK_OUR_PROTOCOL;
        /* With equal metrics, the kernel would join two IPv6 routes into one. */
        if (last && ncm_prefix_equal(&last->to, &copy.to) && last->metric < UINT32_MAX)
            copy.metric = NCM_MAX(copy.metric, last->metric + 1);
        copies.at[copies.count++] = copy;
    }
    return copies;
}

static bool has(const struct route_list *list, const struct route *route)
{
    for (const struct route *other = list->at; other < list->at + list->count; other++)
        if (other->table == route->table && other->metric == route->metric &&
            ncm_prefix_equal(&other->to, &route->to) && route_same_way(other, route))
            return true;
    return false;
}

static bool apply_copies(struct netlink *netlink, unsigned index,
                         const struct device_layout *layout, const struct route_list *routes,
                         struct ncm_error *error)
{
    struct route_list copies = plan_copies(index, layout, routes);
    char text[NCM_PREFIX_TEXT_SIZE];
    bool good = true;

    for (unsigned i = 0; i < routes->count; i++) {
        const struct route *route = &routes->at[i];

        if (device_bypass_is_copy(route) && route->table == device_bypass_number(index) &&
            !has(&copies, route))
            route_remove(netlink, route);
    }
    for (unsigned i = 0; i < copies.count; i++) {
        int failure = has(routes, &copies.at[i]) ? 0 : route_add(netlink, &copies.at[i]);

        if (failure && failure != EEXIST)
            good = ncm_fail(error,
                            "cannot copy this host's route to %s for the links' use: %s; give each "
                            "neighbour whose address is in a tunnel's \"routes\" a host route",
                            ncm_prefix_text(text, &copies.at[i].to), strerror(failure));
    }
    free(copies.at);
    return good;
}

bool device_bypass_apply(struct netlink *netlink, unsigned index,
                         const struct device_layout *layout, const struct route_list *routes,
                         struct ncm_error *error)
{
    bool copied = apply_copies(netlink, index, layout, routes, error);
    int failure = apply_rules(netlink, device_bypass_number(index), layout);

    if (failure)
        return ncm_fail(error,
                        "cannot add the rules that keep the links out of the tunnels: %s; use a "
                        "kernel with policy routing, or give each neighbour a host route",
                        strerror(failure));
    return copied;
}

/* A daemon sets its device's group before it adds a rule or a copy. */
static bool is_orphan(struct netlink *netlink, uint32_t number)
{
    struct netdev owner;
    int failure = netdev_get(netlink, number - FIRST_NUMBER, &owner);

    return failure == ENODEV || (!failure && owner.group != number);
}

static bool is_any_copy(const struct route *route, const void *context)
{
    (void)context;
    return device_bypass_is_copy(route);
}

void device_bypass_sweep(struct netlink *netlink)
{
    struct route_list copies;
    struct rule *rules;
    unsigned n_rules;

    /* From the last, since the later rules do harm without the first. */
    rule_list(netlink, &rules, &n_rules);
    while (n_rules-- > 0)
        if (is_orphan(netlink, number_of(&rules[n_rules])))
            rule_remove(netlink, &rules[n_rules]);
    free(rules);
    route_list(netlink, is_any_copy, NULL, &copies);
    for (unsigned i = 0; i < copies.count; i++)
        if (is_orphan(netlink, copies.at[i].table))
            route_remove(netlink, &copies.at[i]);
    route_list_free(&copies);
}
