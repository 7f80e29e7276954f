#include "cli/generate/summary.h"

#include "cli/generate/compose.h"
#include "cli/generate/layout.h"
#include "config/config.h"
#include "config/shell.h"
#include "config/value.h"
#include "status/columns.h"
#include "status/json_value.h"

static json_t *address_json(const struct ncm_address *address)
{
    char text[NCM_ADDRESS_TEXT_SIZE];

    return json_string(ncm_format_address(text, address));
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

    if (link->name[0])
        json_object_set_new(object, "link", json_string(link->name));
    if (deployment->layout == CLI_COMPOSE)
        json_object_set_new(
            object, "network",
            json_string(cli_compose_network(deployment->compose, cli_wire_of(deployment, index))));
    if (deployment->layout == CLI_SUBNETS) {
        unsigned wire = cli_wire_of(deployment, index);
        struct ncm_address from = cli_layout_subnet_address(deployment, link->from, wire);
        struct ncm_address to = cli_layout_subnet_address(deployment, link->to, wire);

        json_object_set_new(object, "from_address", json_string(from.host));
        json_object_set_new(object, "to_address", json_string(to.host));
        json_object_set_new(object, "prefix", json_integer(CLI_SUBNET_PREFIX));
    }
    return object;
}

static bool is_protected(const struct ncm_network *network, unsigned node)
{
    for (unsigned t = 0; t < network->n_terminals; t++)
        if (network->terminals[t].node == node)
            return network->terminals[t].protect;
    return false;
}

json_t *cli_deployment_json(const struct cli_deployment *deployment)
{
    const struct ncm_network *network = deployment->network;
    const struct ncm_settings *settings = &network->settings;
    const struct cli_addresses *addresses = &deployment->addresses;
    json_t *nodes = json_array(), *links = json_array();
    json_t *sources = json_array(), *sinks = json_array();

    for (unsigned i = 0; i < network->n_nodes; i++)
        json_array_append_new(nodes, node_json(deployment, i));
    for (unsigned i = 0; i < network->n_links; i++)
        json_array_append_new(links, link_json(deployment, i));
    for (unsigned i = 0; i < network->n_flows; i++) {
        const struct ncm_network_flow *flow = &network->flows[i];

        json_array_append_new(sources,
                              json_pack("{ss ss si so}", "node", network->nodes[flow->source].name,
                                        "flow", flow->name, "units", (int)flow->units, "listen",
                                        address_json(&addresses->sources[i])));
    }
    for (unsigned i = 0; i < addresses->n_sinks; i++) {
        const struct ncm_network_delivery *sink = &addresses->sinks[i];

        json_array_append_new(sinks,
                              json_pack("{ss ss so sb}", "node", network->nodes[sink->node].name,
                                        "flow", network->flows[sink->flow].name, "deliver",
                                        address_json(&sink->address), "protect",
                                        is_protected(network, sink->node)));
    }
    return json_pack(
        "{ss sI so si ss ss so so so so}", "layout", cli_layout_names[deployment->layout],
        "rate_bps", (json_int_t)settings->rate_bps, "latency_ms",
        ncm_json_number((double)settings->latency_us / NCM_MS), "mtu", (int)settings->mtu, "scheme",
        ncm_scheme_name(settings->scheme), "algorithm", ncm_algorithm_name(settings->algorithm),
        "nodes", nodes, "links", links, "sources", sources, "sinks", sinks);
}

void cli_addresses_print(FILE *out, const struct ncm_network *network,
                         const struct cli_addresses *addresses)
{
    char text[NCM_ADDRESS_TEXT_SIZE];
    struct ncm_columns columns;

    ncm_columns_open(&columns, "FLOW\tNODE\tUDP ADDRESS");
    for (unsigned i = 0; i < network->n_flows; i++) {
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

void cli_deployment_print(const struct cli_deployment *deployment)
{
    const struct ncm_network *network = deployment->network;
    const char *folder = deployment->folder;

    printf("%s holds %u node file%s and %s (layout %s).\n", folder, network->n_nodes,
           network->n_nodes == 1 ? "" : "s",
           deployment->layout == CLI_COMPOSE ? CLI_COMPOSE_FILE : NCM_DEFAULT_KEY_FILE,
           cli_layout_names[deployment->layout]);
    if (network->n_flows == 0)
        puts("The network has no flows yet.");
    if (deployment->layout != CLI_COMPOSE)
        cli_addresses_print(stdout, network, &deployment->addresses);
    if (deployment->layout == CLI_HOSTS)
        puts("\nCopy NODE.ini and " NCM_DEFAULT_KEY_FILE " to /etc/ncmix on each host, then run:\n"
             "  systemctl enable --now ncmixd@NODE");
    else if (deployment->layout == CLI_COMPOSE)
        printf("\nStart it with: cd %s && NCMIX_SOURCE=/path/to/ncmix docker compose up\n",
               ncm_shell_path(folder).text);
    else
        printf("\nStart each node with: ncmixd -c %s/NODE.ini\n", ncm_shell_path(folder).text);
}
