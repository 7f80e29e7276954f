/* Gives each node, sender, receiver and link of a Compose project a name that DNS takes. */
#include "cli/generate/compose.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "cli/generate/compose_names.h"

#define MAX_WIRES 8192 /* the /29s of one /16 */

/* Node names are case-sensitive and may be numbers or dots; host names are none of these. */
NCM_PRINTF(1) static struct name label(const char *format, ...)
{
    struct name name;
    va_list arguments;
    size_t length;

    va_start(arguments, format);
    vsnprintf(name.text, sizeof name.text - 8, format, arguments);
    va_end(arguments);
    for (char *c = name.text; *c; c++)
        *c = isalnum((uint8_t)*c) ? (char)tolower((uint8_t)*c) : '-';
    for (length = strlen(name.text); length > 0 && name.text[length - 1] == '-'; length--)
        name.text[length - 1] = '\0';
    return name;
}

static bool is_taken(const struct cli_compose *compose, const char *name)
{
    return NCM_FIND_NAME(compose->services, compose->n_services, text, name) <
               compose->n_services ||
           NCM_FIND_NAME(compose->wires, compose->n_wires, name.text, name) < compose->n_wires ||
           NCM_FIND_NAME(compose->wires, compose->n_wires, aliases[0].text, name) <
               compose->n_wires ||
           NCM_FIND_NAME(compose->wires, compose->n_wires, aliases[1].text, name) <
               compose->n_wires ||
           strcmp(name, KEY_SERVICE) == 0 || strcmp(name, "localhost") == 0;
}

static struct name unique(const struct cli_compose *compose, struct name wanted)
{
    struct name name = wanted;

    for (unsigned number = 2; is_taken(compose, name.text); number++)
        snprintf(name.text, sizeof name.text, "%.55s-%u", wanted.text, number % 100000);
    return name;
}

static void add_wire(struct cli_compose *compose, unsigned first, unsigned second, const char *link)
{
    struct wire wire = {unique(compose, label("%s--%s--%s", compose->services[first].text,
                                              compose->services[second].text, link)),
                        .ends = {first, second}};

    *NCM_APPEND(compose->wires, compose->n_wires) = wire;
}

static void add_link(const struct cli_deployment *deployment, unsigned index)
{
    const struct ncm_network_link *link = &deployment->network->links[index];
    const struct cli_wiring *wiring = &deployment->wiring[link->from];
    struct cli_compose *compose = deployment->compose;
    unsigned parallel = 0;

    compose->wire_at[index] = compose->n_wires;
    add_wire(compose, link->from, link->to, link->name);
    for (unsigned i = 0; i < wiring->n_ends; i++)
        parallel += wiring->ends[i].neighbor == link->to;
    for (unsigned end = 0; parallel > 1 && end < 2; end++) {
        struct wire *wire = &compose->wires[compose->wire_at[index]];

        wire->aliases[end] = unique(
            compose, label("%s-on-%s", compose->services[wire->ends[end]].text, wire->name.text));
    }
}

static void name_nodes(struct cli_compose *compose, const struct ncm_network *network)
{
    /* Names that will do as they are come first, so that no other takes them. */
    for (unsigned i = 0; i < network->n_nodes; i++) {
        const char *name = network->nodes[i].name;

        if (islower((uint8_t)name[0]) && strcmp(label("%s", name).text, name) == 0 &&
            !is_taken(compose, name))
            compose->services[i] = label("%s", name);
    }
    for (unsigned i = 0; i < network->n_nodes; i++) {
        const char *name = network->nodes[i].name;

        if (!compose->services[i].text[0])
            compose->services[i] =
                unique(compose, label("%s%s", isalpha((uint8_t)name[0]) ? "" : "node-", name));
    }
}

bool cli_compose_prepare(struct cli_deployment *deployment, struct ncm_error *error)
{
    const struct ncm_network *network = deployment->network;
    struct cli_addresses *addresses = &deployment->addresses;
    struct cli_compose *compose = deployment->compose = ncm_alloc(1, sizeof *compose);
    unsigned service = network->n_nodes, n_flows = ncm_network_udp_flows(network);

    if (network->n_links + n_flows + addresses->n_sinks > MAX_WIRES)
        return ncm_fail(error,
                        "a Compose project holds at most %d links, sources and sinks in all; "
                        "choose another --layout",
                        MAX_WIRES);
    compose->n_services = network->n_nodes + n_flows + addresses->n_sinks;
    compose->services = ncm_alloc(compose->n_services, sizeof *compose->services);
    compose->wire_at = ncm_alloc(network->n_links, sizeof *compose->wire_at);
    name_nodes(compose, network);
    for (unsigned i = 0; i < network->n_links; i++)
        if (cli_wire_of(deployment, i) == i)
            add_link(deployment, i);
    for (unsigned i = 0; i < n_flows; i++, service++) {
        compose->services[service] = unique(compose, label("send-%s", network->flows[i].name));
        add_wire(compose, service, network->flows[i].source, "");
    }
    for (unsigned i = 0; i < addresses->n_sinks; i++, service++) {
        struct ncm_network_delivery *sink = &addresses->sinks[i];

        compose->services[service] =
            unique(compose, label("recv-%s-%s", compose->services[sink->node].text,
                                  network->flows[sink->flow].name));
        ncm_copy_text(sink->address.host, sizeof sink->address.host,
                      compose->services[service].text);
        add_wire(compose, sink->node, service, "");
    }
    compose->page = unique(compose, label("web"));
    return true;
}

void cli_compose_free(struct cli_compose *compose)
{
    if (!compose)
        return;
    free(compose->services);
    free(compose->wires);
    free(compose->wire_at);
    free(compose);
}

const char *cli_compose_service(const struct cli_compose *compose, unsigned node)
{
    return compose->services[node].text;
}

const char *cli_compose_network(const struct cli_compose *compose, unsigned wire)
{
    return compose->wires[compose->wire_at[wire]].name.text;
}

const char *cli_compose_host(const struct cli_compose *compose, unsigned node, unsigned wire)
{
    const struct wire *on = &compose->wires[compose->wire_at[wire]];
    const char *alias = on->aliases[on->ends[1] == node].text;

    return alias[0] ? alias : cli_compose_service(compose, node);
}
