#include "config/network_tunnels.h"

#include <stdlib.h>

#include "config/prefixes.h"
#include "config/tunnels.h"

static unsigned line_of(const struct ncm_loader *loader, unsigned node, const char *key)
{
    return ncm_ini_entry(&loader->ini, loader->node_sections[node], key)->line;
}

static bool has_route(const struct ncm_network_node *node, struct ncm_prefix prefix)
{
    for (unsigned i = 0; i < node->n_routes; i++)
        if (ncm_prefix_equal(&node->routes[i], &prefix))
            return true;
    return false;
}

/* Whether a node is reached at this address, outside its tunnels. */
static bool is_reached_at(const struct ncm_network_node *node, struct ncm_prefix host)
{
    struct ncm_prefix address;
    struct ncm_error ignored;

    return ncm_parse_route(node->address.host, &address, &ignored) &&
           ncm_prefix_equal(&address, &host);
}

bool ncm_loader_read_prefixes(struct ncm_loader *loader, unsigned index)
{
    const struct ncm_ini *ini = &loader->ini;
    const struct ncm_section *section = loader->node_sections[index];
    const struct ncm_entry *routes = ncm_ini_entry(ini, section, "routes");
    struct ncm_network_node *node = &loader->network->nodes[index];
    struct ncm_prefix read[NCM_MAX_ROUTES];
    char text[NCM_PREFIX_TEXT_SIZE];
    unsigned count = 0;

    if (!ncm_ini_read_ips(ini, section, &node->device) ||
        (routes && !ncm_ini_read_routes(ini, routes, read, &count)))
        return false;
    for (unsigned i = 0; i < count; i++)
        *NCM_APPEND(node->routes, node->n_routes) = read[i];
    for (unsigned i = 0; i < node->device.n_ips; i++) {
        struct ncm_prefix host = ncm_prefix_host(node->device.ips[i]);

        if (routes && has_route(node, host))
            return ncm_ini_fail(ini, routes->line,
                                "routes: %s is the node's own address, which its peers route to "
                                "it anyway; give only the prefixes behind it",
                                ncm_prefix_text(text, &host));
        if (is_reached_at(node, host))
            return ncm_ini_fail(ini, line_of(loader, index, "ip"),
                                "ip: %s is the \"address\" that the node's links use; its tunnels "
                                "need another, such as 10.77.0.1/24",
                                node->address.host);
    }
    return true;
}

static bool check_ends(const struct ncm_ini *ini, unsigned line, const struct ncm_network_node *a,
                       const struct ncm_network_node *b)
{
    const struct ncm_network_node *bare = a->device.n_ips == 0 ? a : b;
    char text[NCM_PREFIX_TEXT_SIZE];

    if (bare->device.n_ips == 0)
        return ncm_ini_fail(ini, line,
                            "%s has no ip, which each end of a tunnel needs; under [node %s], add "
                            "one such as \"ip = 10.77.0.%d/24\"",
                            bare->name, bare->name, bare == a ? 1 : 2);
    if (!ncm_prefixes_share_family(a->device.ips, a->device.n_ips, b->device.ips, b->device.n_ips))
        return ncm_ini_fail(ini, line,
                            "%s has only IPv%d and %s only IPv%d; add to the \"ip\" of one an "
                            "address of the other's family",
                            a->name, a->device.ips[0].v6 ? 6 : 4, b->name,
                            b->device.ips[0].v6 ? 6 : 4);
    for (unsigned i = 0; i < a->n_routes; i++)
        if (has_route(b, a->routes[i]))
            return ncm_ini_fail(ini, line,
                                "%s is in the \"routes\" of both %s and %s; keep it under the node "
                                "that it lies behind, or renumber one site",
                                ncm_prefix_text(text, &a->routes[i]), a->name, b->name);
    return true;
}

static bool add_way(struct ncm_loader *loader, unsigned line,
                    const struct ncm_network_tunnel *tunnel, unsigned from, unsigned to)
{
    struct ncm_network *network = loader->network;
    struct ncm_network_flow flow = {.source = from, .units = tunnel->units, .tunnel = true};
    struct ncm_network_terminal *terminal = ncm_loader_terminal(loader, line, to);
    ncm_flowset units;

    ncm_tunnel_flow_name(flow.name, network->nodes[from].name, network->nodes[to].name);
    if (!terminal || !ncm_loader_add_flow(loader, line, flow))
        return false;
    units = ncm_network_units(network, network->n_flows - 1);
    ncm_flows_unite(&terminal->demands, units);
    if (tunnel->protect)
        ncm_flows_unite(&terminal->protect, units);
    return ncm_loader_count_demand(loader, line, tunnel->units);
}

bool ncm_loader_read_tunnel(struct ncm_loader *loader, const struct ncm_section *section)
{
    const struct ncm_ini *ini = &loader->ini;
    const char *const *names = section->names;
    const struct ncm_section *opposite =
        ncm_ini_section(ini, section->kind, names[1], names[0], "");
    struct ncm_network *network = loader->network;
    struct ncm_network_tunnel tunnel = {.units = 1, .first_flow = network->n_flows};
    unsigned *ends = tunnel.ends, line = section->line;

    if (strcmp(names[0], names[1]) == 0)
        return ncm_ini_fail(ini, line, "a tunnel cannot join %s to itself; name two nodes",
                            names[0]);
    if (opposite && opposite->line < line)
        return ncm_ini_fail(ini, line,
                            "duplicate tunnel: line %u also joins %s and %s, and a tunnel goes "
                            "both ways; remove one",
                            opposite->line, names[1], names[0]);
    if (!ncm_ini_fill(ini, section, &tunnel) ||
        !ncm_loader_require_node(loader, line, names[0], &ends[0]) ||
        !ncm_loader_require_node(loader, line, names[1], &ends[1]) ||
        !check_ends(ini, line, &network->nodes[ends[0]], &network->nodes[ends[1]]))
        return false;
    *NCM_APPEND(network->tunnels, network->n_tunnels) = tunnel;
    return add_way(loader, line, &tunnel, ends[0], ends[1]) &&
           add_way(loader, line, &tunnel, ends[1], ends[0]);
}

static bool check_ips_differ(const struct ncm_loader *loader)
{
    const struct ncm_network *network = loader->network;
    struct ncm_prefix *hosts = ncm_alloc((size_t)network->n_nodes * NCM_MAX_IPS, sizeof *hosts);
    unsigned *owners = ncm_alloc((size_t)network->n_nodes * NCM_MAX_IPS, sizeof *owners);
    unsigned count = 0, first, second;
    char text[NCM_PREFIX_TEXT_SIZE];
    bool valid = true;

    for (unsigned node = 0; node < network->n_nodes; node++)
        for (unsigned i = 0; i < network->nodes[node].device.n_ips; i++, count++) {
            hosts[count] = ncm_prefix_host(network->nodes[node].device.ips[i]);
            owners[count] = node;
        }
    if (ncm_find_equal_prefixes(hosts, count, &first, &second)) {
        ncm_prefix_text(text, &hosts[first]);
        valid = ncm_ini_fail(&loader->ini, line_of(loader, owners[second], "ip"),
                             "ip: %s and %s both have %.*s; give each node an address of its own",
                             network->nodes[owners[first]].name,
                             network->nodes[owners[second]].name, (int)strcspn(text, "/"), text);
    }
    free(hosts);
    free(owners);
    return valid;
}

/* Holds a node's tunnels to the rules of the node file that it will get. */
static bool check_node(const struct ncm_loader *loader, unsigned node,
                       struct ncm_node_config *config)
{
    const struct ncm_network *network = loader->network;
    const struct ncm_tunnel_config *clash;
    struct ncm_error why;

    ncm_node_config_clear(config);
    ncm_copy_text(config->name, sizeof config->name, network->nodes[node].name);
    if (!ncm_node_config_take_tunnels(config, network, node))
        return ncm_ini_fail(&loader->ini, loader->node_sections[node]->line,
                            "%s would have too many routes: the limit is %d, for the \"ip\" and "
                            "\"routes\" of all its peers; join prefixes into shorter ones",
                            config->name, NCM_MAX_ROUTES);
    clash = ncm_find_route_clash(config, &why);
    if (clash) {
        unsigned peer = (unsigned)ncm_network_find_node(network, clash->peer);
        const struct ncm_section *section = loader->node_sections[peer];
        const struct ncm_entry *routes = ncm_ini_entry(&loader->ini, section, "routes");

        return ncm_ini_fail(&loader->ini, routes ? routes->line : section->line, "%s", why.text);
    }
    return ncm_ini_check_device_mtu(&loader->ini, loader->node_sections[node], config);
}

bool ncm_loader_check_tunnels(const struct ncm_loader *loader)
{
    struct ncm_node_config *config = ncm_alloc(1, sizeof *config);
    bool valid = check_ips_differ(loader);

    for (unsigned node = 0; valid && node < loader->network->n_nodes; node++)
        valid = loader->network->nodes[node].device.n_ips == 0 || check_node(loader, node, config);
    free(config);
    return valid;
}
