/* `ncmix generate`: chooses the layout and its addresses, renders the files, and writes them. */
#include "cli/generate/generate.h"

#include <stdlib.h>
#include <string.h>

#include "cli/common/plan_output.h"
#include "cli/generate/compose.h"
#include "cli/generate/folder.h"
#include "cli/generate/layout.h"
#include "cli/generate/node_keys.h"
#include "config/config.h"
#include "config/text.h"
#include "config/value.h"

/* Renders a node's file, and reads it back so as never to write one that a daemon would refuse. */
static bool render_node(const struct cli_deployment *deployment, unsigned node,
                        struct ncm_node_config *config, struct cli_file *file,
                        struct ncm_error *error)
{
    struct ncm_error why;
    size_t length;
    FILE *out = ncm_text_open(&file->text, &length);

    cli_layout_node(deployment, node, config);
    snprintf(file->name, sizeof file->name, "%s.ini", config->name);
    fputc('\n', out);
    ncm_node_config_write(out, config);
    fclose(out);
    return ncm_node_config_parse(config, file->text, length, file->name, &why) ||
           ncm_fail(error, "node %s: %.400s", deployment->network->nodes[node].name,
                    strchr(why.text, ' ') + 1);
}

static enum cli_exit write_files(const struct cli_deployment *deployment)
{
    unsigned n_nodes = deployment->network->n_nodes, count = 0;
    struct cli_file *files = ncm_alloc(n_nodes + 1, sizeof *files);
    struct ncm_node_config *config = ncm_alloc(1, sizeof *config);
    enum cli_exit status = CLI_DONE;
    struct ncm_error error;

    for (; status == CLI_DONE && count < n_nodes; count++)
        if (!render_node(deployment, count, config, &files[count], &error))
            status = cli_fail(CLI_BAD_INPUT, "%s", error.text);
    if (deployment->layout == CLI_COMPOSE) {
        size_t length;
        FILE *out = ncm_text_open(&files[count].text, &length);

        cli_compose_write(out, deployment);
        fclose(out);
        ncm_copy_text(files[count++].name, sizeof files->name, CLI_COMPOSE_FILE);
    }
    if (status == CLI_DONE)
        status = cli_folder_update(deployment, files, count);
    for (unsigned i = 0; i < count; i++)
        free(files[i].text);
    free(files);
    free(config);
    return status;
}

/* Says what of the network file this layout leaves out. */
static void print_omissions(const struct cli_deployment *deployment)
{
    const struct ncm_network *network = deployment->network;
    const char *layout = cli_layout_names[deployment->layout];
    bool faults = false, addresses = network->n_deliveries > 0;

    for (unsigned i = 0; i < network->n_links; i++)
        faults |= network->links[i].loss > 0 || network->links[i].delay_us > 0;
    for (unsigned i = 0; i < network->n_flows; i++)
        addresses |= network->flows[i].listen.host[0] != '\0';
    if (faults && deployment->layout != CLI_SUBNETS)
        cli_fail(CLI_DONE,
                 "layout %s does not apply the links' loss and delay; the Mininet testbed does",
                 layout);
    if (deployment->layout != cli_layout_default(network) &&
        (addresses || cli_layout_default(network) == CLI_HOSTS))
        cli_fail(CLI_DONE, "layout %s uses addresses and ports of its own, not the file's", layout);
}

bool cli_fits_one_host(const struct ncm_network *network, struct ncm_error *error)
{
    return network->n_tunnels == 0 ||
           ncm_fail(error,
                    "both ends of [tunnel %s %s] would be on this host, whose kernel would deliver "
                    "between their addresses without it; try the network in the Mininet testbed, "
                    "or use \"ncmix generate\" with --layout compose or --layout hosts",
                    network->nodes[network->tunnels->ends[0]].name,
                    network->nodes[network->tunnels->ends[1]].name);
}

static enum cli_exit generate(struct cli_deployment *deployment, uint16_t base_port)
{
    struct ncm_error error;

    cli_wiring_make(deployment);
    if (!cli_layout_assign(deployment, base_port, &error) ||
        (deployment->layout == CLI_COMPOSE && !cli_compose_prepare(deployment, &error)))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    print_omissions(deployment);
    if (deployment->layout == CLI_LOOPBACK && !cli_fits_one_host(deployment->network, &error))
        cli_fail(CLI_DONE, "warning: %s", error.text);
    cli_warn_of_wrong_ways(deployment->network, "");
    if (!deployment->keys)
        cli_node_keys_warn_if_unused(deployment);
    return write_files(deployment);
}

enum cli_exit cli_generate_loopback(const struct ncm_network *network, const char *folder,
                                    uint16_t base_port, struct cli_addresses *addresses)
{
    struct cli_deployment deployment = {
        .network = network, .layout = CLI_LOOPBACK, .folder = folder};
    enum cli_exit status = generate(&deployment, base_port);

    cli_wiring_free(&deployment);
    if (status != CLI_DONE)
        cli_addresses_free(&deployment.addresses);
    *addresses = deployment.addresses;
    return status;
}

static bool change_rate(const char *rate, struct ncm_network *network, struct ncm_error *error)
{
    bool fine = ncm_parse_rate(rate, &network->settings.rate_bps, error);

    for (unsigned i = 0; fine && i < network->n_links; i++)
        fine = ncm_network_fit_link(network, &network->links[i], error);
    return fine;
}

static bool read_options(const struct cli_call *call, struct ncm_network *network,
                         enum cli_layout *layout)
{
    const char *rate = cli_option(call, "rate");
    struct ncm_error error;

    *layout = cli_layout_default(network);
    return cli_settings(call, network) &&
           (!rate || change_rate(rate, network, &error) || cli_bad_value(call, "rate", &error)) &&
           cli_keyword(call, "layout", cli_layout_names, CLI_LAYOUTS, layout);
}

static enum cli_exit run(const struct cli_call *call)
{
    struct ncm_network network;
    struct cli_deployment deployment = {.network = &network, .folder = cli_option(call, "output")};
    uint64_t base_port = NCM_DEFAULT_PORT;
    enum cli_exit status = CLI_BAD_INPUT;
    struct ncm_error error;

    if (!deployment.folder)
        return cli_fail(CLI_BAD_INPUT, "missing -o DIR; see \"ncmix generate --help\"");
    if (!cli_integer(call, "base-port", 1, UINT16_MAX, &base_port))
        return CLI_BAD_INPUT;
    if (!ncm_network_load(&network, call->operand, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    if (read_options(call, &network, &deployment.layout))
        status = cli_option(call, "node-keys") ? cli_node_keys_prepare(&deployment) : CLI_DONE;
    if (status == CLI_DONE)
        status = generate(&deployment, (uint16_t)base_port);
    if (status == CLI_DONE && cli_option(call, "json"))
        cli_print_json(cli_deployment_json(&deployment));
    else if (status == CLI_DONE)
        cli_deployment_print(&deployment);
    cli_wiring_free(&deployment);
    cli_node_keys_free(&deployment);
    cli_compose_free(deployment.compose);
    cli_addresses_free(&deployment.addresses);
    ncm_network_free(&network);
    return status;
}

const struct cli_command cli_generate = {
    .name = "generate",
    .operand = "NETWORK.ini",
    .summary = "Write a node file for each node of a network, and a key",
    .details = "Layouts:\n"
               "  loopback  every node on 127.0.0.1; the default\n"
               "  hosts     files to copy to /etc/ncmix; the default if nodes have addresses\n"
               "  subnets   a subnet for each link, for a testbed with a namespace for each node\n"
               "  compose   a Docker Compose project, with senders and receivers\n"
               "\n"
               "The two ends of a tunnel need different hosts or namespaces, so any but loopback.\n"
               "Run again on the same folder, it keeps the keys and replaces its own files.",
    .options = {{"output", 'o', "DIR", "the folder to write; required"},
                {"base-port", 0, "N", "the first UDP port to use (7400)"},
                {"layout", 0, "LAYOUT", "loopback, hosts, subnets or compose"},
                {"node-keys", 0, NULL, "also give each node a key of its own"},
                {"rate", 0, "RATE", "payload rate of one unit, such as 10mbit"},
                {"scheme", 0, "S", "mixing, expand, two-step or routing"},
                {"algorithm", 0, "A", "guided, edge or path"},
                {"json", 0, NULL, "print the nodes, links, ports and tunnels as JSON"}},
    .run = run,
};
