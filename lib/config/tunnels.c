#include "config/tunnels.h"

#include "config/prefixes.h"

bool ncm_ini_read_ips(const struct ncm_ini *ini, const struct ncm_section *section,
                      struct ncm_device_config *device)
{
    const struct ncm_entry *entry = ncm_ini_entry(ini, section, "ip");
    struct ncm_prefix hosts[NCM_MAX_IPS];
    struct ncm_error why;
    char *list, *item;

    if (!entry)
        return true;
    for (list = entry->value; (item = ncm_ini_next_item(&list)); device->n_ips++) {
        if (device->n_ips == NCM_MAX_IPS)
            return ncm_ini_fail(ini, entry->line,
                                "ip: too many addresses: the limit is %d; a subnet behind a node "
                                "goes in \"routes\"",
                                NCM_MAX_IPS);
        if (!ncm_parse_device_ip(item, &device->ips[device->n_ips], &why))
            return ncm_ini_fail(ini, entry->line, "ip: %s", why.text);
        hosts[device->n_ips] = ncm_prefix_host(device->ips[device->n_ips]);
        for (unsigned i = 0; i < device->n_ips; i++)
            if (ncm_prefix_equal(&hosts[i], &hosts[device->n_ips]))
                return ncm_ini_fail(ini, entry->line,
                                    "ip: the address of %s is given twice; remove one", item);
    }
    return device->n_ips > 0 ||
           ncm_ini_fail(ini, entry->line, "ip has no value; ip is " NCM_IP_MEANING);
}

bool ncm_ini_read_routes(const struct ncm_ini *ini, const struct ncm_entry *entry,
                         struct ncm_prefix routes[NCM_MAX_ROUTES], unsigned *count)
{
    char text[NCM_PREFIX_TEXT_SIZE], *list = entry->value, *item;
    unsigned start = *count, first, second;
    struct ncm_error why;

    while ((item = ncm_ini_next_item(&list))) {
        if (*count == NCM_MAX_ROUTES)
            return ncm_ini_fail(ini, entry->line,
                                "too many routes: the limit is %d for one node; join prefixes "
                                "into shorter ones",
                                NCM_MAX_ROUTES);
        if (!ncm_parse_route(item, &routes[(*count)++], &why))
            return ncm_ini_fail(ini, entry->line, "routes: %s", why.text);
    }
    if (*count == start)
        return ncm_ini_fail(ini, entry->line,
                            "routes has no value; give a prefix such as 192.168.5.0/24");
    return !ncm_find_equal_prefixes(routes + start, *count - start, &first, &second) ||
           ncm_ini_fail(ini, entry->line, "routes: %s is given twice; remove one",
                        ncm_prefix_text(text, &routes[start + first]));
}

void ncm_prefixes_write(FILE *out, const char *key, const struct ncm_prefix *prefixes,
                        unsigned count)
{
    char text[NCM_PREFIX_TEXT_SIZE];

    for (unsigned i = 0; i < count; i++)
        fprintf(out, "%s%s%s%s", i ? "" : key, i ? ", " : " = ",
                ncm_prefix_text(text, &prefixes[i]), i + 1 < count ? "" : "\n");
}

static const struct ncm_prefix *first_of_family(const struct ncm_prefix *prefixes, unsigned count,
                                                bool v6)
{
    for (unsigned i = 0; i < count; i++)
        if (prefixes[i].v6 == v6)
            return &prefixes[i];
    return NULL;
}

bool ncm_prefixes_share_family(const struct ncm_prefix *a, unsigned n_a, const struct ncm_prefix *b,
                               unsigned n_b)
{
    return (first_of_family(a, n_a, false) && first_of_family(b, n_b, false)) ||
           (first_of_family(a, n_a, true) && first_of_family(b, n_b, true));
}

static const struct ncm_tunnel_config *tunnel_of(const struct ncm_node_config *config,
                                                 unsigned route)
{
    const struct ncm_tunnel_config *tunnel = config->tunnels;

    while (route >= tunnel->first_route + tunnel->n_routes)
        tunnel++;
    return tunnel;
}

const struct ncm_tunnel_config *ncm_find_route_clash(const struct ncm_node_config *config,
                                                     struct ncm_error *error)
{
    char text[NCM_PREFIX_TEXT_SIZE];
    unsigned first, second;

    for (unsigned i = 0; i < config->device.n_ips; i++) {
        struct ncm_prefix own = ncm_prefix_host(config->device.ips[i]);

        for (unsigned route = 0; route < config->n_routes; route++)
            if (ncm_prefix_equal(&config->routes[route], &own)) {
                ncm_fail(error,
                         "%s would route its own address, %s, to %s; remove it from \"routes\", "
                         "which are for what lies at the far end",
                         config->name, ncm_prefix_text(text, &own), tunnel_of(config, route)->peer);
                return tunnel_of(config, route);
            }
    }
    if (!ncm_find_equal_prefixes(config->routes, config->n_routes, &first, &second))
        return NULL;
    ncm_fail(error,
             "%s would route %s to both %s and %s; a prefix leads to one peer, so remove it from "
             "the \"routes\" of the other",
             config->name, ncm_prefix_text(text, &config->routes[first]),
             tunnel_of(config, first)->peer, tunnel_of(config, second)->peer);
    return tunnel_of(config, second);
}

bool ncm_ini_check_device_mtu(const struct ncm_ini *ini, const struct ncm_section *section,
                              const struct ncm_node_config *config)
{
    const struct ncm_device_config *device = &config->device;
    const struct ncm_prefix *ip = first_of_family(device->ips, device->n_ips, true);
    const struct ncm_prefix *route = first_of_family(config->routes, config->n_routes, true);
    char text[NCM_PREFIX_TEXT_SIZE];

    if (device->mtu == 0 || device->mtu >= NCM_MIN_IPV6_MTU || (!ip && !route))
        return true;
    return ncm_ini_fail(ini, ncm_ini_entry(ini, section, "device_mtu")->line,
                        "device_mtu: %u is too small for IPv6, and %s has the %s %s; give at "
                        "least %d, or remove the line",
                        device->mtu, config->name, ip ? "address" : "route",
                        ncm_prefix_text(text, ip ? ip : route), NCM_MIN_IPV6_MTU);
}
