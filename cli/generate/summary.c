#include "cli/generate/summary.h"

#include "cli/generate/compose.h"
#include "cli/generate/node_keys.h"
#include "cli/generate/subnets.h"
#include "config/config.h"
#include "config/key.h"
#include "config/shell.h"
#include "config/value.h"
#include "status/columns.h"
#include "status/json_value.h"

#define ROUTES_SHOWN 3

static json_t *address_json(const struct ncm_address *address)
{
    char text[NCM_ADDRESS_TEXT_SIZE];

    return json_string(ncm_format_address(text, address));
}

/* Sets a field that the file may leave out. */
static void set_text(json_t *object, const char *key, const char *text)
{
    if (text[0])
        json_object_set_new(object, key, json_string(text));
}

static json_t *node_json(const struct cli_deployment *deployment, unsigned index)
{
    const char *name = deployment->network->nodes[index].name;
    json_t *node = json_pack("{ss so? so}", "name", name, "file",
                             json_sprintf("%s/%s.ini", deployment->folder, name), "listen",
                             address_json(&deployment->addresses.nodes[index]));

    if (deployment->layout == CLI_COMPOSE)
        json_object_set_new(node, "service",
                            json_string(cli_compose_service(deployment->compose, index)));
    if (deployment->keys) {
        char text[NCM_KEY_TEXT_SIZE];

        ncm_key_encode(text, deployment->keys[index].public_key.bytes);
        set_text(node, "public_key", text);
        set_text(node, "private_key_file", cli_node_key_path(deployment, index).text);
    }
    return node;
}

static json_t *link_json(const struct cli_deployment *deployment, unsigned index)
{
    const struct ncm_network *network = deployment->network;
    const struct ncm_network_link *link = &network->links[index];
    json_t *object =
        json_pack("{ss ss so si sb so so sI}", "from", network->nodes[link->from].name, "to",
                  network->nodes[link->to].name, "cost", ncm_json_number(link->cost), "capacity",
                  (int)link->capacity, "duplex", link->duplex, "loss", ncm_json_number(link->loss),
                  "delay_ms", ncm_json_number((double)link->delay_us / NCM_MS), "bandwidth_bps",
                  (json_int_t)link->bandwidth_bps);

    set_text(object, "link", link->name);
    if (deployment->layout == CLI_COMPOSE)
        json_object_set_new(
            object, "network",
            json_string(cli_compose_network(deployment->compose, cli_wire_of(deployment, index))));
    if (deployment->layout == CLI_SUBNETS) {
        unsigned wire = cli_wire_of(deployment, index);
        struct ncm_address from = cli_subnet_address(deployment, link->from, wire);
        struct ncm_address to = cli_subnet_address(deployment, link->to, wire);

        json_object_set_new(object, "from_address", json_string(from.host));
        json_object_set_new(object, "to_address", json_string(to.host));
        json_object_set_new(object, "prefix", json_integer(CLI_SUBNET_PREFIX));
    }
    return object;
}

static json_t *source_json(const struct cli_deployment *deployment, unsigned index)
{
    const struct ncm_network *network = deployment->network;
    const struct ncm_network_flow *flow = &network->flows[index];
    const struct ncm_address *listen = &deployment->addresses.sources[index];
    json_t *object =
        json_pack("{ss ss si so}", "node", network->nodes[flow->source].name, "flow", flow->name,
                  "units", (int)flow->units, "listen", address_json(listen));

    if (ncm_address_equal(listen, &flow->listen)) {
        set_text(object, "interface", flow->join.interface);
        set_text(object, "sender", flow->join.sender);
    }
    return object;
}

static json_t *sink_json(const struct ncm_network *network, const struct ncm_network_delivery *sink)
{
    const struct ncm_network_flow *flow = &network->flows[sink->flow];
    const struct ncm_network_terminal *terminal =
        &network->terminals[ncm_network_find_terminal(network, sink->node)];
    json_t *object = json_pack("{ss ss so sb}", "node", network->nodes[sink->node].name, "flow",
                               flow->name, "deliver", address_json(&sink->address), "protect",
                               ncm_flows_has(terminal->protect, flow->first_unit));

    set_text(object, "interface", sink->interface);
    if (sink->ttl)
        json_object_set_new(object, "ttl", json_integer(sink->ttl));
    return object;
}

static json_t *prefixes_json(const struct ncm_prefix *prefixes, unsigned count)
{
    char text[NCM_PREFIX_TEXT_SIZE];
    json_t *list = json_array();

    for (unsigned i = 0; i < count; i++)
        json_array_append_new(list, json_string(ncm_prefix_text(text, &prefixes[i])));
    return list;
}

static json_t *tunnel_json(const struct ncm_network *network,
                           const struct ncm_network_tunnel *tunnel)
{
    json_t *ends = json_array();

    for (unsigned end = 0; end < 2; end++) {
        const struct ncm_network_node *node = &network->nodes[tunnel->ends[end]];

        json_array_append_new(ends,
                              json_pack("{ss so so ss}", "node", node->name, "ip",
                                        prefixes_json(node->device.ips, node->device.n_ips),
                                        "routes", prefixes_json(node->routes, node->n_routes),
                                        "flow", network->flows[tunnel->first_flow + end].name));
    }
    return json_pack("{so si sb}", "ends", ends, "units", (int)tunnel->units, "protect",
                     tunnel->protect);
}

json_t *cli_deployment_json(const struct cli_deployment *deployment)
{
    const struct ncm_network *network = deployment->network;
    const struct ncm_settings *settings = &network->settings;
    const struct cli_addresses *addresses = &deployment->addresses;
    json_t *nodes = json_array(), *links = json_array();
    json_t *sources = json_array(), *sinks = json_array(), *tunnels = json_array();

    for (unsigned i = 0; i < network->n_nodes; i++)
        json_array_append_new(nodes, node_json(deployment, i));
    for (unsigned i = 0; i < network->n_links; i++)
        json_array_append_new(links, link_json(deployment, i));
    for (unsigned i = 0; i < ncm_network_udp_flows(network); i++)
        json_array_append_new(sources, source_json(deployment, i));
    for (unsigned i = 0; i < addresses->n_sinks; i++)
        json_array_append_new(sinks, sink_json(network, &addresses->sinks[i]));
    for (unsigned i = 0; i < network->n_tunnels; i++)
        json_array_append_new(tunnels, tunnel_json(network, &network->tunnels[i]));
    return json_pack(
        "{ss sI so si ss ss so so so so so}", "layout", cli_layout_names[deployment->layout],
        "rate_bps", (json_int_t)settings->rate_bps, "latency_ms",
        ncm_json_number((double)settings->latency_us / NCM_MS), "mtu", (int)settings->mtu, "scheme",
        ncm_scheme_name(settings->scheme), "algorithm", ncm_algorithm_name(settings->algorithm),
        "nodes", nodes, "links", links, "sources", sources, "sinks", sinks, "tunnels", tunnels);
}

void cli_addresses_print(FILE *out, const struct ncm_network *network,
                         const struct cli_addresses *addresses)
{
    char text[NCM_ADDRESS_TEXT_SIZE];
    struct ncm_columns columns;

    ncm_columns_open(&columns, "FLOW\tNODE\tUDP ADDRESS");
    for (unsigned i = 0; i < ncm_network_udp_flows(network); i++) {
        const struct ncm_network_flow *flow = &network->flows[i];

        fprintf(columns.rows, "%s\t%s\tsend to %s\n", flow->name, network->nodes[flow->source].name,
                ncm_format_address(text, &addresses->sources[i]));
        for (unsigned j = 0; j < addresses->n_sinks; j++)
            if (addresses->sinks[j].flow == i)
                fprintf(columns.rows, "%s\t%s\tlisten on %s\n", flow->name,
                        network->nodes[addresses->sinks[j].node].name,
                        ncm_format_address(text, &addresses->sinks[j].address));
    }
    ncm_columns_print(&columns, out);
}

static void print_tunnel_end(FILE *rows, const struct ncm_network *network,
                             const struct ncm_network_tunnel *tunnel, unsigned end)
{
    const struct ncm_network_node *node = &network->nodes[tunnel->ends[end]];
    char text[NCM_PREFIX_TEXT_SIZE];

    fprintf(rows, "%s %s\t%s", network->nodes[tunnel->ends[0]].name,
            network->nodes[tunnel->ends[1]].name, node->name);
    for (unsigned i = 0; i < node->device.n_ips; i++)
        fprintf(rows, "%s%s", i ? ", " : "\t", ncm_prefix_text(text, &node->device.ips[i]));
    if (node->n_routes == 0)
        fputs("\t-", rows);
    for (unsigned i = 0; i < NCM_MIN(node->n_routes, ROUTES_SHOWN); i++)
        fprintf(rows, "%s%s", i ? ", " : "\t", ncm_prefix_text(text, &node->routes[i]));
    if (node->n_routes > ROUTES_SHOWN)
        fprintf(rows, " and %u more", node->n_routes - ROUTES_SHOWN);
    fputc('\n', rows);
}

static void print_tunnels(const struct ncm_network *network)
{
    struct ncm_columns columns;

    ncm_columns_open(&columns, "TUNNEL\tNODE\tIP\tBEHIND IT");
    for (unsigned i = 0; i < 2 * network->n_tunnels; i++)
        print_tunnel_end(columns.rows, network, &network->tunnels[i / 2], i % 2);
    ncm_columns_print(&columns, stdout);
}

static void print_hosts_steps(const struct cli_deployment *deployment)
{
    printf("\nCopy NODE.ini%s and " NCM_DEFAULT_KEY_FILE " to /etc/ncmix on each host, then run:\n"
           "  systemctl enable --now ncmixd@NODE\n",
           deployment->keys ? ", that node's NODE" CLI_PRIVATE_KEY_SUFFIX " alone," : "");
    if (deployment->network->n_tunnels)
        puts("At each end of a tunnel, first let the unit make a TUN device:\n"
             "  install -D -m 644 -t /etc/systemd/system/ncmixd@NODE.service.d "
             "/usr/share/ncmix/systemd/tunnel.conf");
}

void cli_deployment_print(const struct cli_deployment *deployment)
{
    const struct ncm_network *network = deployment->network;
    const char *folder = deployment->folder;

    printf("%s holds %u node file%s%s and %s (layout %s).\n", folder, network->n_nodes,
           network->n_nodes == 1 ? "" : "s", deployment->keys ? ", a private key for each," : "",
           deployment->layout == CLI_COMPOSE ? CLI_COMPOSE_FILE : NCM_DEFAULT_KEY_FILE,
           cli_layout_names[deployment->layout]);
    if (network->n_flows == 0)
        puts("The network has no flows yet.");
    if (deployment->layout != CLI_COMPOSE)
        cli_addresses_print(stdout, network, &deployment->addresses);
    print_tunnels(network);
    if (deployment->layout == CLI_HOSTS)
        print_hosts_steps(deployment);
    else if (deployment->layout == CLI_COMPOSE)
        printf("\nStart it with: cd %s && NCMIX_SOURCE=/path/to/ncmix docker compose up\n",
               ncm_shell_path(folder).text);
    else
        printf("\nStart each node with: ncmixd -c %s/NODE.ini\n", ncm_shell_path(folder).text);
}
