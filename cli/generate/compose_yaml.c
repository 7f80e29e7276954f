/* Writes docker-compose.yml. Every name and value in it is quoted, and none needs escaping. */
#include "cli/generate/compose.h"

#include "cli/generate/compose_names.h"
#include "cli/generate/node_keys.h"
#include "cli/web/page.h"
#include "config/value.h"

#define NODE_KEY_SERVICE "node.keys" /* no node's service has a dot */

#define NODE_VOLUMES                                                                               \
    "    - \"./:/etc/ncmix:ro\"\n"                                                                 \
    "    - \"key:" CLI_COMPOSE_KEY_FOLDER ":ro\"\n"                                                \
    "    - \"control:/run/ncmix\"\n"

/* An empty volume hides the folder that has the keys of all. */
#define HIDDEN_KEYS "    - \"empty:/etc/ncmix/" CLI_PRIVATE_FOLDER ":ro\"\n"

/*
 * Docker's default pools hold about thirty networks, so each gets a /29 of one /16: the smallest
 * with room for a gateway and two containers.
 */
#define SUBNET_BASE "${NCMIX_SUBNET:-10.213}"

/* The test stream: a share of a paced flow's rate that leaves room for its framing. */
#define PACED_SHARE 0.8
#define UNPACED_RATE_BPS 1000000

static void write_address(FILE *out, unsigned wire, unsigned host)
{
    fprintf(out, SUBNET_BASE ".%u.%u", wire / 32, wire % 32 * 8 + host);
}

/* Addresses are fixed, so that a container that restarts is where its peers last saw it. */
static void begin_service(FILE *out, const struct cli_compose *compose, unsigned service,
                          const char *template)
{
    bool connected = false;

    fprintf(out, "\n  \"%s\":\n    <<: *%s\n", compose->services[service].text, template);
    for (unsigned i = 0; i < compose->n_wires; i++)
        for (unsigned end = 0; end < 2; end++) {
            if (compose->wires[i].ends[end] != service)
                continue;
            fprintf(out, "%s      \"%s\": {ipv4_address: \"", connected ? "" : "    networks:\n",
                    compose->wires[i].name.text);
            write_address(out, i, 2 + end);
            if (compose->wires[i].aliases[end].text[0])
                fprintf(out, "\", aliases: [\"%s\"]}\n", compose->wires[i].aliases[end].text);
            else
                fputs("\"}\n", out);
            connected = true;
        }
    if (!connected)
        fputs("    network_mode: none\n", out);
}

/*
 * Docker gives capabilities to root alone. So the container starts as root, and the daemon then
 * becomes the image's user and keeps CAP_NET_ADMIN. The health check and `exec` stay root, and need
 * CAP_DAC_OVERRIDE for the control sockets. The container's /dev/net/tun is a copy with the mode of
 * the host's, which is private where there is no udev. iperf3 needs /tmp.
 */
static void write_tunnel_template(FILE *out)
{
    fputs("x-tunnel-node: &tunnel-node\n"
          "  <<: *node\n"
          "  user: \"0:0\"\n"
          "  cap_add: [NET_ADMIN, SETUID, SETGID, DAC_OVERRIDE]\n"
          "  devices: [\"/dev/net/tun:/dev/net/tun\"]\n"
          "  tmpfs: [/tmp]\n"
          "  command:\n"
          "    - sh\n"
          "    - -c\n"
          "    - >-\n"
          "      chmod a+rw /dev/net/tun 2>/dev/null;\n"
          "      exec setpriv --reuid ncmix --regid ncmix --clear-groups\n"
          "      --inh-caps +net_admin --ambient-caps +net_admin ncmixd -c \"$$NCMIX_CONFIG\"\n"
          "\n",
          out);
}

static void write_templates(FILE *out)
{
    fputs("#\n"
          "# NCMIX_SOURCE  the source tree to build the image from, if there is no image yet\n"
          "# NCMIX_BASE    the Debian image to build it on\n"
          "# NCMIX_IMAGE   the image's name\n"
          "# NCMIX_SUBNET  the first two numbers of every address\n"
          "# NCMIX_WEB     where the live page listens; \"--profile web\" starts it\n"
          "\n"
          "x-common: &common\n"
          "  image: \"${NCMIX_IMAGE:-ncmix}\"\n"
          "  read_only: true\n"
          "  cap_drop: [ALL]\n"
          "  security_opt: [\"no-new-privileges:true\"]\n"
          "  logging: {driver: json-file, options: {max-size: 1m}}\n"
          "\n"
          "x-node: &node\n"
          "  <<: *common\n"
          "  pull_policy: never\n"
          "  restart: on-failure\n"
          "  depends_on: {" KEY_SERVICE ": {condition: service_completed_successfully}}\n"
          "  volumes:\n" NODE_VOLUMES "\n"
          "x-traffic: &traffic\n"
          "  <<: *common\n"
          "  pull_policy: never\n"
          "  restart: on-failure\n"
          "  healthcheck: {disable: true}\n"
          "\n",
          out);
}

static void write_key_service(FILE *out)
{
    fputs("services:\n"
          "  " KEY_SERVICE ":\n"
          "    <<: *common\n"
          "    build:\n"
          "      context: \"${NCMIX_SOURCE:-.}\"\n"
          "      args: {BASE: \"${NCMIX_BASE:-debian:bookworm-slim}\"}\n"
          "    network_mode: none\n"
          "    healthcheck: {disable: true}\n"
          "    volumes: [\"key:" CLI_COMPOSE_KEY_FOLDER "\", \"control:/run/ncmix\"]\n"
          "    working_dir: " CLI_COMPOSE_KEY_FOLDER "\n"
          "    command: [sh, -c, \"test -e network.key || ncmix keygen -o network.key\"]\n",
          out);
}

/* A daemon cannot read the user's private files, so root copies each into a volume for its node. */
static void write_node_key_service(FILE *out, const struct cli_deployment *deployment)
{
    fputs("\n  " NODE_KEY_SERVICE ":\n"
          "    <<: *common\n"
          "    pull_policy: never\n"
          "    depends_on: {" KEY_SERVICE ": {condition: service_completed_successfully}}\n"
          "    network_mode: none\n"
          "    healthcheck: {disable: true}\n"
          "    user: \"0:0\"\n"
          "    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]\n"
          "    command:\n"
          "    - sh\n"
          "    - -ec\n"
          "    - for f in $$(ls -A /to); do install -o ncmix -m 600 /from/$$f /to/$$f; done\n"
          "    volumes:\n"
          "    - \"./" CLI_PRIVATE_FOLDER ":/from:ro\"\n",
          out);
    for (unsigned i = 0; i < deployment->network->n_nodes; i++)
        fprintf(out, "    - \"key-%s:/to/%s" CLI_PRIVATE_KEY_SUFFIX "\"\n",
                cli_compose_service(deployment->compose, i), deployment->network->nodes[i].name);
}

static void write_node_key_volumes(FILE *out, const char *service)
{
    fprintf(out,
            "    depends_on: {" NODE_KEY_SERVICE ": {condition: service_completed_successfully}}\n"
            "    volumes:\n" NODE_VOLUMES HIDDEN_KEYS "    - \"key-%s:" CLI_COMPOSE_NODE_KEY_FOLDER
            ":ro\"\n",
            service);
}

static bool has_tunnel(const struct ncm_network *network, unsigned node)
{
    for (unsigned i = 0; i < network->n_tunnels; i++)
        if (network->tunnels[i].ends[0] == node || network->tunnels[i].ends[1] == node)
            return true;
    return false;
}

static void write_node(FILE *out, const struct cli_deployment *deployment, unsigned index)
{
    const struct ncm_network_node *node = &deployment->network->nodes[index];
    bool tunnel = has_tunnel(deployment->network, index), ipv6 = false;

    begin_service(out, deployment->compose, index, tunnel ? "tunnel-node" : "node");
    fprintf(out, "    environment: {NCMIX_CONFIG: \"/etc/ncmix/%s.ini\"}\n", node->name);
    if (deployment->keys)
        write_node_key_volumes(out, cli_compose_service(deployment->compose, index));
    for (unsigned i = 0; i < node->device.n_ips; i++)
        ipv6 |= node->device.ips[i].v6;
    /* Docker turns it off in a container whose networks have none. */
    if (tunnel && ipv6)
        fputs("    sysctls: {net.ipv6.conf.all.disable_ipv6: \"0\"}\n", out);
}

static void write_sender(FILE *out, const struct cli_deployment *deployment, unsigned index)
{
    const struct ncm_network *network = deployment->network;
    const struct ncm_network_flow *flow = &network->flows[index];
    const char *node = cli_compose_service(deployment->compose, flow->source);
    double paced_bps = PACED_SHARE * (double)network->settings.rate_bps;
    uint64_t rate_bps = paced_bps > 0 ? (uint64_t)NCM_MAX(paced_bps, 1000) : UNPACED_RATE_BPS;
    char rate[NCM_NUMBER_TEXT_SIZE];

    begin_service(out, deployment->compose, network->n_nodes + index, "traffic");
    fprintf(out, "    depends_on: [\"%s\"]\n", node);
    fprintf(out, "    command: [ncmix, send, \"%s:%u\", --rate, \"%s\"]\n", node,
            deployment->addresses.sources[index].port,
            ncm_format_rate(rate, rate_bps * flow->units));
}

/* It runs only when asked for. On the host's own network, it can listen on loopback alone. */
static void write_page(FILE *out, const struct cli_deployment *deployment)
{
    fprintf(out,
            "\n  \"%s\":\n"
            "    <<: *traffic\n"
            "    profiles: [web]\n"
            "    depends_on: {" KEY_SERVICE ": {condition: service_completed_successfully}}\n"
            "    network_mode: host\n"
            "    command: [ncmix, web, /etc/ncmix, --listen, \"${NCMIX_WEB:-" CLI_PAGE_ADDRESS
            "}\"]\n"
            "    volumes:\n"
            "    - \"./:/etc/ncmix:ro\"\n"
            "    - \"control:/run/ncmix\"\n",
            deployment->compose->page.text);
    if (deployment->keys)
        fputs(HIDDEN_KEYS, out);
}

void cli_compose_write(FILE *out, const struct cli_deployment *deployment)
{
    const struct ncm_network *network = deployment->network;
    const struct cli_compose *compose = deployment->compose;
    unsigned n_flows = ncm_network_udp_flows(network);

    write_templates(out);
    if (network->n_tunnels)
        write_tunnel_template(out);
    write_key_service(out);
    if (deployment->keys)
        write_node_key_service(out, deployment);
    for (unsigned i = 0; i < network->n_nodes; i++)
        write_node(out, deployment, i);
    for (unsigned i = 0; i < n_flows; i++)
        write_sender(out, deployment, i);
    for (unsigned i = 0; i < deployment->addresses.n_sinks; i++) {
        begin_service(out, compose, network->n_nodes + n_flows + i, "traffic");
        fprintf(out, "    command: [ncmix, recv, \"0.0.0.0:%u\"]\n",
                deployment->addresses.sinks[i].address.port);
    }
    write_page(out, deployment);
    fputs("\nvolumes:\n  key: {}\n  control: {}\n", out);
    for (unsigned i = 0; deployment->keys && i < network->n_nodes; i++)
        fprintf(out, "%s  \"key-%s\": {}\n", i ? "" : "  empty: {}\n",
                cli_compose_service(compose, i));
    for (unsigned i = 0; i < compose->n_wires; i++) {
        fprintf(out, "%s  \"%s\":\n    internal: true\n    ipam: {config: [{subnet: \"",
                i ? "" : "\nnetworks:\n", compose->wires[i].name.text);
        write_address(out, i, 0);
        fputs("/29\"}]}\n", out);
    }
}
