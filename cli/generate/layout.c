#include "cli/generate/layout.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/generate/compose.h"
#include "cli/generate/node_keys.h"
#include "cli/generate/subnets.h"
#include "config/config.h"
#include "config/overlap.h"

#define LOOPBACK "127.0.0.1"
#define WILDCARD "0.0.0.0"

/* Between tries for free ports. It is wide because another network's sinks look free. */
#define PORT_STRIDE 1000

struct allocator {
    unsigned next;
    bool given[UINT16_MAX + 1]; /* ports that the file uses */
    bool must_be_free, met_busy;
};

enum cli_layout cli_layout_default(const struct ncm_network *network)
{
    for (unsigned i = 0; i < network->n_nodes; i++)
        if (network->nodes[i].address.host[0])
            return CLI_HOSTS;
    for (unsigned i = 0; i < network->n_links; i++)
        if (ncm_network_link_has_ends(&network->links[i]))
            return CLI_HOSTS;
    return CLI_LOOPBACK;
}

/* The file's own ports are meant for one layout; in any other they could clash. */
static bool takes_given_addresses(const struct cli_deployment *deployment)
{
    return deployment->layout == cli_layout_default(deployment->network);
}

static bool is_busy(uint16_t port)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool busy = fd >= 0 && bind(fd, (struct sockaddr *)&address, sizeof address) != 0;

    if (fd >= 0)
        close(fd);
    return busy;
}

/* Gives the address the next port, unless it has one, and likewise the host. */
static void allocate(struct allocator *allocator, struct ncm_address *address, const char *host)
{
    if (address->port)
        return;
    while (allocator->next <= UINT16_MAX && allocator->given[allocator->next])
        allocator->next++;
    if (!address->host[0])
        ncm_copy_text(address->host, sizeof address->host, host);
    address->port = (uint16_t)allocator->next++;
    if (allocator->must_be_free && !allocator->met_busy)
        allocator->met_busy = is_busy(address->port);
}

/* A name may have records of either family, now or later. */
static bool may_be_ipv6(const struct ncm_address *address)
{
    return strchr(address->host, ':') || ncm_address_is_name(address);
}

static const struct ncm_network_end *end_of(const struct ncm_network *network, unsigned node,
                                            unsigned wire)
{
    const struct ncm_network_link *link = &network->links[wire];

    return link->from == node ? &link->from_end : &link->to_end;
}

/* In `hosts`, where a node is reached on one of its wires. Empty if it only calls there. */
static const struct ncm_address *host_address(const struct ncm_network *network, unsigned node,
                                              unsigned wire)
{
    const struct ncm_address *own = &end_of(network, node, wire)->address;

    return own->host[0] ? own : &network->nodes[node].address;
}

/*
 * The wildcard, because behind NAT a host does not have the address that others reach it at. A node
 * that is never called gets no port here.
 */
static struct ncm_address host_listen(const struct cli_deployment *deployment, unsigned index)
{
    const struct ncm_network *network = deployment->network;
    const struct cli_wiring *wiring = &deployment->wiring[index];
    const struct ncm_network_node *node = &network->nodes[index];
    struct ncm_address listen = node->address;
    bool ipv6 = may_be_ipv6(&listen), one_address = true;

    if (node->listen.host[0])
        return node->listen;
    for (unsigned i = 0; i < wiring->n_ends; i++) {
        const struct cli_wire_end *end = &wiring->ends[i];
        const struct ncm_address *own = host_address(network, index, end->wire);

        ipv6 |= may_be_ipv6(own) || may_be_ipv6(host_address(network, end->neighbor, end->wire));
        one_address &= strcmp(own->host, listen.host) == 0;
        listen.port = listen.port ? listen.port : own->port;
    }
    /* "localhost" is a name, and may stand for either family. */
    if (one_address && ncm_address_is_loopback(&listen) &&
        strcasecmp(listen.host, "localhost") != 0)
        return listen;
    ncm_copy_text(listen.host, sizeof listen.host, ipv6 ? "::" : WILDCARD);
    return listen;
}

static void list_sinks(const struct ncm_network *network, struct cli_addresses *addresses)
{
    for (unsigned t = 0; t < network->n_terminals; t++)
        for (unsigned flow = 0; flow < ncm_network_udp_flows(network); flow++)
            if (ncm_flows_has(network->terminals[t].demands, network->flows[flow].first_unit))
                *NCM_APPEND(addresses->sinks, addresses->n_sinks) =
                    (struct ncm_network_delivery){.node = network->terminals[t].node, .flow = flow};
}

static void take_given_addresses(struct cli_deployment *deployment, struct allocator *allocator)
{
    const struct ncm_network *network = deployment->network;
    struct cli_addresses *addresses = &deployment->addresses;

    for (unsigned i = 0; deployment->layout == CLI_HOSTS && i < network->n_nodes; i++) {
        addresses->nodes[i] = host_listen(deployment, i);
        allocator->given[addresses->nodes[i].port] = true;
    }
    for (unsigned i = 0; i < ncm_network_udp_flows(network); i++) {
        addresses->sources[i] = network->flows[i].listen;
        allocator->given[addresses->sources[i].port] = true;
    }
    /* Deliveries come in the order of the terminals, as sinks do. */
    for (unsigned i = 0, first = 0; i < network->n_deliveries; i++) {
        const struct ncm_network_delivery *delivery = &network->deliveries[i];
        struct ncm_network_delivery *sink;

        while (addresses->sinks[first].node != delivery->node)
            first++;
        for (sink = &addresses->sinks[first]; sink->flow != delivery->flow;)
            sink++;
        *sink = *delivery;
        allocator->given[delivery->address.port] = true;
    }
}

static void assign_addresses(struct cli_deployment *deployment, struct allocator *allocator)
{
    const struct ncm_network *network = deployment->network;
    struct cli_addresses *addresses = &deployment->addresses;

    cli_addresses_free(addresses);
    addresses->nodes = ncm_alloc(network->n_nodes, sizeof *addresses->nodes);
    addresses->sources = ncm_alloc(network->n_flows, sizeof *addresses->sources);
    list_sinks(network, addresses);
    if (takes_given_addresses(deployment))
        take_given_addresses(deployment, allocator);
    for (unsigned i = 0; i < network->n_nodes; i++)
        allocate(allocator, &addresses->nodes[i],
                 deployment->layout == CLI_LOOPBACK ? LOOPBACK : WILDCARD);
    for (unsigned i = 0; i < ncm_network_udp_flows(network); i++)
        allocate(allocator, &addresses->sources[i],
                 deployment->layout == CLI_COMPOSE ? WILDCARD : LOOPBACK);
    for (unsigned i = 0; i < addresses->n_sinks; i++)
        allocate(allocator, &addresses->sinks[i].address, LOOPBACK);
}

static bool check_wire(const struct ncm_network *network, unsigned wire, struct ncm_error *error)
{
    const struct ncm_network_link *link = &network->links[wire];
    const struct ncm_address *from = host_address(network, link->from, wire);
    const struct ncm_address *to = host_address(network, link->to, wire);
    const char *tail = network->nodes[link->from].name, *head = network->nodes[link->to].name;

    ncm_fail(error, "[link %s %s%s%s] ", tail, head, link->name[0] ? " " : "", link->name);
    if (!from->host[0] && !to->host[0])
        return ncm_error_add(error,
                             "has no end that can be called, as neither has an address; add "
                             "\"address = HOST:PORT\" under [node %s] or [node %s], or join them "
                             "through a node that has one",
                             tail, head);
    return (!ncm_address_is_wildcard(from) && !ncm_address_is_wildcard(to)) ||
           ncm_error_add(error, "needs addresses that its ends can send to");
}

static bool check_hosts(const struct cli_deployment *deployment, struct ncm_error *error)
{
    const struct ncm_network *network = deployment->network;

    for (unsigned i = 0; i < network->n_nodes; i++) {
        const struct ncm_network_node *node = &network->nodes[i];

        if (!node->address.host[0])
            continue;
        if (ncm_address_is_wildcard(&node->address))
            return ncm_fail(error, "[node %s] needs an address that its neighbours can send to",
                            node->name);
        for (const struct ncm_network_node *other = network->nodes; other < node; other++)
            if (node->address.port == other->address.port &&
                strcasecmp(node->address.host, other->address.host) == 0)
                return ncm_fail(error,
                                "nodes %s and %s have the same address; give one another port",
                                other->name, node->name);
    }
    for (unsigned i = 0; i < network->n_links; i++)
        if (cli_wire_of(deployment, i) == i && !check_wire(network, i, error))
            return false;
    return true;
}

/* On loopback, what different nodes listen on shares one host. */
static bool check_one_host(const struct ncm_network *network, struct ncm_error *error)
{
    for (const struct ncm_network_flow *a = network->flows;
         a < network->flows + ncm_network_udp_flows(network); a++)
        for (const struct ncm_network_flow *b = network->flows; b < a; b++)
            if (ncm_sources_clash(&a->listen, &a->join, &b->listen, &b->join))
                return ncm_fail(error,
                                "flows %s and %s would both listen on port %u of this host; give "
                                "one another port",
                                b->name, a->name, a->listen.port);
    for (const struct ncm_network_node *a = network->nodes; a < network->nodes + network->n_nodes;
         a++)
        for (const struct ncm_network_node *b = network->nodes; b < a && a->metrics.host[0]; b++)
            if (ncm_addresses_clash(&a->metrics, &b->metrics))
                return ncm_fail(
                    error,
                    "nodes %s and %s would both serve metrics on port %u; give one another port",
                    b->name, a->name, a->metrics.port);
    return true;
}

/* What tells each node's host from the others, for free(). One with no address is on its own. */
static struct ncm_address *name_hosts(const struct cli_deployment *deployment)
{
    const struct ncm_network *network = deployment->network;
    struct ncm_address *hosts =
        ncm_copy(deployment->addresses.nodes, network->n_nodes, sizeof *hosts);

    for (unsigned i = 0; deployment->layout == CLI_HOSTS && i < network->n_nodes; i++) {
        hosts[i] = network->nodes[i].address;
        if (!hosts[i].host[0])
            snprintf(hosts[i].host, sizeof hosts[i].host, "node %u", i);
    }
    return hosts;
}

static struct ncm_flow_end flow_end(const struct ncm_network *network,
                                    const struct ncm_address *hosts, unsigned flow, unsigned node,
                                    const struct ncm_address *address, const char *interface,
                                    const char *sender)
{
    return (struct ncm_flow_end){network->flows[flow].name,
                                 network->nodes[node].name,
                                 address,
                                 &hosts[node],
                                 interface,
                                 sender};
}

/* Only ports that the file gives can make a loop: each of the others is used once. */
static bool check_loops(const struct cli_deployment *deployment, struct ncm_error *error)
{
    const struct ncm_network *network = deployment->network;
    const struct ncm_network_delivery *given = network->deliveries;
    struct ncm_flow_end *sources = ncm_alloc(ncm_network_udp_flows(network), sizeof *sources);
    struct ncm_flow_end *sinks = ncm_alloc(network->n_deliveries, sizeof *sinks);
    struct ncm_address *hosts = name_hosts(deployment);
    bool loops;

    for (unsigned i = 0; i < ncm_network_udp_flows(network); i++)
        sources[i] =
            flow_end(network, hosts, i, network->flows[i].source, &network->flows[i].listen,
                     network->flows[i].join.interface, network->flows[i].join.sender);
    for (unsigned i = 0; i < network->n_deliveries; i++)
        sinks[i] = flow_end(network, hosts, given[i].flow, given[i].node, &given[i].address,
                            given[i].interface, "");
    loops =
        ncm_find_loop(sources, ncm_network_udp_flows(network), sinks, network->n_deliveries, error);
    free(sources);
    free(sinks);
    free(hosts);
    return !loops;
}

bool cli_layout_assign(struct cli_deployment *deployment, uint16_t base_port,
                       struct ncm_error *error)
{
    unsigned base = base_port ? base_port : NCM_DEFAULT_PORT;
    struct allocator allocator = {.must_be_free = base_port == 0};

    if (deployment->layout == CLI_HOSTS && !check_hosts(deployment, error))
        return false;
    if (deployment->layout == CLI_SUBNETS)
        cli_subnets_place(deployment);
    if (deployment->layout == CLI_LOOPBACK && takes_given_addresses(deployment) &&
        !check_one_host(deployment->network, error))
        return false;
    do {
        allocator.next = base;
        allocator.met_busy = false;
        assign_addresses(deployment, &allocator);
        if (allocator.next > UINT16_MAX + 1 && allocator.must_be_free)
            return ncm_fail(error, "found no run of %u free ports", allocator.next - base);
        if (allocator.next > UINT16_MAX + 1)
            return ncm_fail(error, "needs %u ports, and from %u they pass 65535; lower --base-port",
                            allocator.next - base, base);
        base += PORT_STRIDE;
    } while (allocator.met_busy);
    return !takes_given_addresses(deployment) || check_loops(deployment, error);
}

static struct ncm_address neighbor_address(const struct cli_deployment *deployment,
                                           unsigned neighbor, unsigned wire)
{
    const struct ncm_network *network = deployment->network;
    struct ncm_address address = deployment->addresses.nodes[neighbor];

    if (deployment->layout == CLI_HOSTS)
        return *host_address(network, neighbor, wire);
    if (deployment->layout == CLI_SUBNETS)
        address = cli_subnet_address(deployment, neighbor, wire);
    if (deployment->layout == CLI_COMPOSE)
        ncm_copy_text(address.host, sizeof address.host,
                      cli_compose_host(deployment->compose, neighbor, wire));
    address.port = deployment->addresses.nodes[neighbor].port;
    return address;
}

void cli_layout_node(const struct cli_deployment *deployment, unsigned node,
                     struct ncm_node_config *config)
{
    const struct ncm_network *network = deployment->network;
    const struct cli_addresses *addresses = &deployment->addresses;
    struct ncm_source_config *source = config->sources;
    struct ncm_sink_config *sink = config->sinks;

    ncm_node_config_from_network(config, network, node);
    config->listen = addresses->nodes[node];
    if (deployment->layout != CLI_LOOPBACK || takes_given_addresses(deployment))
        config->metrics = network->nodes[node].metrics;
    ncm_copy_text(config->key_file, sizeof config->key_file,
                  deployment->layout == CLI_COMPOSE ? CLI_COMPOSE_KEY_FOLDER
                      "/" NCM_DEFAULT_KEY_FILE
                                                    : NCM_DEFAULT_KEY_FILE);
    if (deployment->keys)
        snprintf(config->private_key_file, sizeof config->private_key_file,
                 "%s%s" CLI_PRIVATE_KEY_SUFFIX,
                 deployment->layout == CLI_COMPOSE ? CLI_COMPOSE_NODE_KEY_FOLDER "/" : "",
                 network->nodes[node].name);
    if (deployment->layout == CLI_LOOPBACK || deployment->layout == CLI_SUBNETS)
        snprintf(config->control, sizeof config->control, "%s.sock", network->nodes[node].name);
    for (unsigned i = 0; i < config->n_neighbors; i++) {
        const struct cli_wire_end *end = &deployment->wiring[node].ends[i];

        config->neighbors[i].address = neighbor_address(deployment, end->neighbor, end->wire);
        if (deployment->keys)
            config->neighbors[i].public_key = deployment->keys[end->neighbor].public_key;
        if (deployment->layout == CLI_HOSTS)
            config->neighbors[i].egress = end_of(network, node, end->wire)->egress;
    }
    for (unsigned i = 0; i < ncm_network_udp_flows(network); i++)
        if (network->flows[i].source == node) {
            if (takes_given_addresses(deployment))
                source->join = network->flows[i].join;
            source++->listen = addresses->sources[i];
        }
    for (unsigned i = 0; sink < config->sinks + config->n_sinks; i++)
        if (addresses->sinks[i].node == node) {
            ncm_copy_text(sink->interface, sizeof sink->interface, addresses->sinks[i].interface);
            sink->ttl = addresses->sinks[i].ttl;
            sink++->deliver = addresses->sinks[i].address;
        }
}
