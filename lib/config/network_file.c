/* A network file: every node, link, flow and terminal, with the names resolved to indices. */
#include "config/config.h"

#include <stdlib.h>
#include <string.h>

#include "config/file.h"
#include "config/multicast.h"
#include "config/network_tunnels.h"
#include "config/place.h"
#include "config/text.h"
#include "config/tunnels.h"
#include "config/value.h"

#define AT(type, member) .offset = offsetof(struct ncm_network_##type, member)

static const struct ncm_property link_properties[] = {
    {"cost", NCM_PROPERTY_DECIMAL, AT(link, cost), .max = NCM_MAX_COST,
     .meaning = NCM_COST_MEANING},
    {"capacity", NCM_PROPERTY_COUNT, AT(link, capacity), .min = 1, .max = NCM_MAX_LANES,
     .meaning = NCM_CAPACITY_MEANING},
    {"bandwidth", NCM_PROPERTY_RATE, AT(link, bandwidth_bps), .meaning = NCM_BANDWIDTH_MEANING},
    {"duplex", NCM_PROPERTY_BOOLEAN, AT(link, duplex)},
    {"loss", NCM_PROPERTY_SHARE, AT(link, loss)},
    {"delay", NCM_PROPERTY_DURATION, AT(link, delay_us), .max = 60 * NCM_SECOND},
    {"from_address", NCM_PROPERTY_ADDRESS, AT(link, from_end.address)},
    {"from_interface", NCM_PROPERTY_INTERFACE, AT(link, from_end.egress.interface),
     .meaning = NCM_EGRESS_MEANING},
    {"from_bind", NCM_PROPERTY_HOST_IP, AT(link, from_end.egress.bind),
     .meaning = NCM_BIND_MEANING},
    {"to_address", NCM_PROPERTY_ADDRESS, AT(link, to_end.address)},
    {"to_interface", NCM_PROPERTY_INTERFACE, AT(link, to_end.egress.interface),
     .meaning = NCM_EGRESS_MEANING},
    {"to_bind", NCM_PROPERTY_HOST_IP, AT(link, to_end.egress.bind), .meaning = NCM_BIND_MEANING},
    {0},
};

static const struct ncm_property node_properties[] = {
    {"address", NCM_PROPERTY_ADDRESS, AT(node, address)},
    {"listen", NCM_PROPERTY_ADDRESS, AT(node, listen)},
    {"metrics", NCM_PROPERTY_LOCAL_ADDRESS, AT(node, metrics)},
    NCM_DEVICE_PROPERTIES(offsetof(struct ncm_network_node, device)),
    {"routes", NCM_PROPERTY_TEXT, .required = false},
    NCM_PLACE_PROPERTIES(offsetof(struct ncm_network_node, place)),
    {0},
};

static const struct ncm_property flow_properties[] = {
    {"source", NCM_PROPERTY_TEXT, .required = true, .meaning = "the node where the flow starts"},
    {"units", NCM_PROPERTY_COUNT, AT(flow, units), .min = 1, .max = NCM_MAX_FLOWS,
     .meaning = NCM_UNITS_MEANING},
    {"listen", NCM_PROPERTY_LOCAL_ADDRESS, AT(flow, listen), .meaning = NCM_LISTEN_MEANING},
    NCM_JOIN_PROPERTIES(offsetof(struct ncm_network_flow, join)),
    {0},
};

struct terminal_keys {
    bool protect;
    struct ncm_network_delivery delivery; /* what all of the terminal's have in common */
    bool interface_used;                  /* by one of them */
};

static const struct ncm_property terminal_properties[] = {
    {"demands", NCM_PROPERTY_TEXT, .required = true,
     .meaning = "the list of flows that the node wants"},
    {"deliver", NCM_PROPERTY_TEXT, .required = false},
    {"protect", NCM_PROPERTY_BOOLEAN, .offset = offsetof(struct terminal_keys, protect)},
    NCM_DELIVERY_PROPERTIES(offsetof(struct terminal_keys, delivery.interface),
                            offsetof(struct terminal_keys, delivery.ttl)),
    {0},
};

static const struct ncm_property tunnel_properties[] = {
    {"units", NCM_PROPERTY_COUNT, AT(tunnel, units), .min = 1, .max = NCM_MAX_FLOWS / 2.0,
     .meaning = NCM_TUNNEL_UNITS_MEANING},
    {"protect", NCM_PROPERTY_BOOLEAN, AT(tunnel, protect)},
    {0},
};

/* In the order that they are read: each may refer to those before it. */
enum {
    NETWORK,
    LINK,
    NODE,
    FLOW,
    TERMINAL,
    TUNNEL,
    KINDS
};

static const struct ncm_section_kind kinds[KINDS + 1] = {
    [NETWORK] = {"network", "[network]", 0, ncm_settings_properties, NULL, false},
    [LINK] = {"link", "[link FROM TO]", 2, link_properties, NULL, true},
    [NODE] = {"node", "[node NAME]", 1, node_properties, NULL, false},
    [FLOW] = {"flow", "[flow NAME]", 1, flow_properties, NULL, false},
    [TERMINAL] = {"terminal", "[terminal NODE]", 1, terminal_properties, NULL, false},
    [TUNNEL] = {"tunnel", "[tunnel A B]", 2, tunnel_properties, NULL, false},
};

static bool read_settings(struct ncm_loader *loader, const struct ncm_section *section)
{
    return ncm_ini_fill(&loader->ini, section, &loader->network->settings);
}

/* A link may follow its opposite only if neither already goes both ways. */
static bool check_opposite(const struct ncm_ini *ini, const struct ncm_section *section,
                           const struct ncm_section *opposite, const struct ncm_network_link *link)
{
    struct ncm_network_link first = {0};

    if (!ncm_ini_fill(ini, opposite, &first))
        return false;
    if (link->duplex || first.duplex)
        return ncm_ini_fail(ini, section->line,
                            "duplicate link: line %u also joins %s and %s, and a duplex link "
                            "goes both ways; remove one, or give each a name",
                            opposite->line, section->names[1], section->names[0]);
    if (ncm_network_link_has_ends(link))
        return ncm_ini_fail(ini, section->line,
                            "this and line %u are the two ways of one link; give its addresses and "
                            "interfaces there",
                            opposite->line);
    return true;
}

static bool read_link(struct ncm_loader *loader, const struct ncm_section *section)
{
    const struct ncm_ini *ini = &loader->ini;
    const char *from = section->names[0], *to = section->names[1];
    const struct ncm_section *opposite =
        ncm_ini_section(ini, section->kind, to, from, section->names[2]);
    struct ncm_network_link link = {.cost = 1, .capacity = 1};
    struct ncm_error why;

    if (strcmp(from, to) == 0)
        return ncm_ini_fail(ini, section->line, "a link cannot join %s to itself", from);
    if (!ncm_ini_fill(ini, section, &link) ||
        !ncm_loader_add_node(loader, section->line, from, &link.from) ||
        !ncm_loader_add_node(loader, section->line, to, &link.to))
        return false;
    ncm_copy_text(link.name, sizeof link.name, section->names[2]);
    link.fitted = link.bandwidth_bps && !ncm_ini_entry(ini, section, "capacity");
    if (!ncm_network_fit_link(loader->network, &link, &why))
        return ncm_ini_fail(ini, ncm_ini_entry(ini, section, "bandwidth")->line, "%s", why.text);
    *NCM_APPEND(loader->network->links, loader->network->n_links) = link;
    if (opposite && opposite->line < section->line)
        return check_opposite(ini, section, opposite, &link);
    for (unsigned end = 0; end < 2; end++)
        if (++loader->n_neighbors[end ? link.to : link.from] > NCM_MAX_NEIGHBORS)
            return ncm_ini_fail(
                ini, section->line,
                "%s has too many neighbours: the limit is %d, and each link to one counts",
                section->names[end], NCM_MAX_NEIGHBORS);
    return true;
}

static bool read_node(struct ncm_loader *loader, const struct ncm_section *section)
{
    unsigned node = 0;

    if (!ncm_loader_add_node(loader, section->line, section->names[0], &node))
        return false;
    loader->node_sections[node] = section;
    return ncm_ini_fill(&loader->ini, section, &loader->network->nodes[node]) &&
           ncm_ini_check_place(&loader->ini, section, &loader->network->nodes[node].place) &&
           ncm_loader_read_prefixes(loader, node);
}

static bool read_flow(struct ncm_loader *loader, const struct ncm_section *section)
{
    struct ncm_network_flow flow = {.units = 1};
    const struct ncm_entry *source = ncm_ini_entry(&loader->ini, section, "source");

    ncm_copy_text(flow.name, sizeof flow.name, section->names[0]);
    return ncm_ini_fill(&loader->ini, section, &flow) &&
           ncm_ini_check_join(&loader->ini, section, &flow.listen, &flow.join) &&
           ncm_loader_require_node(loader, source->line, source->value, &flow.source) &&
           ncm_loader_add_flow(loader, section->line, flow);
}

static bool require_flow(const struct ncm_loader *loader, unsigned line, const char *name,
                         unsigned *flow)
{
    struct ncm_guess guess = {.typed = name};

    *flow = NCM_FIND_NAME(loader->network->flows, loader->network->n_flows, name, name);
    if (*flow < loader->network->n_flows)
        return true;
    for (unsigned i = 0; i < loader->network->n_flows; i++)
        ncm_guess_offer(&guess, loader->network->flows[i].name);
    return ncm_ini_fail(&loader->ini, line, "unknown flow \"%.64s\": no [flow] section has it%s",
                        name, guess.best ? guess.hint : "; add one, with its source");
}

/* One address for each of the `count` demanded flows, in their order. */
static bool read_deliveries(struct ncm_loader *loader, const struct ncm_entry *entry,
                            struct terminal_keys *keys, const unsigned *flows, unsigned count)
{
    struct ncm_network *network = loader->network;
    char *list = entry->value, *item;
    unsigned done = 0;

    while ((item = ncm_ini_next_item(&list)) && done < count) {
        struct ncm_network_delivery delivery = keys->delivery;
        struct ncm_error why;

        delivery.flow = flows[done++];
        if (!ncm_parse_local_address(item, &delivery.address, &why))
            return ncm_ini_fail(&loader->ini, entry->line, "deliver: %s", why.text);
        if (ncm_interface_reaches(delivery.interface, &delivery.address))
            keys->interface_used = true;
        else
            delivery.interface[0] = '\0';
        *NCM_APPEND(network->deliveries, network->n_deliveries) = delivery;
    }
    if (item || done < count)
        return ncm_ini_fail(&loader->ini, entry->line,
                            "deliver: give one address for each demand, %u in all, in the same "
                            "order",
                            count);
    return true;
}

/* Gives the flows in the order that they are written. */
static bool read_demands(struct ncm_loader *loader, const struct ncm_entry *entry,
                         struct ncm_network_terminal *terminal, unsigned *flows, unsigned *count)
{
    const struct ncm_network *network = loader->network;
    char *list = entry->value, *item;
    unsigned flow;

    while ((item = ncm_ini_next_item(&list))) {
        if (!require_flow(loader, entry->line, item, &flow))
            return false;
        if (ncm_flows_has(terminal->demands, network->flows[flow].first_unit))
            return ncm_ini_fail(&loader->ini, entry->line, "duplicate demand for flow \"%s\"",
                                item);
        ncm_flows_unite(&terminal->demands, ncm_network_units(network, flow));
        flows[(*count)++] = flow;
        if (network->flows[flow].source != terminal->node &&
            !ncm_loader_count_demand(loader, entry->line, network->flows[flow].units))
            return false;
    }
    return *count > 0 || ncm_ini_fail(&loader->ini, entry->line, "demands has no value");
}

static bool read_terminal(struct ncm_loader *loader, const struct ncm_section *section)
{
    const struct ncm_ini *ini = &loader->ini;
    const struct ncm_entry *deliver = ncm_ini_entry(ini, section, "deliver");
    struct ncm_network_terminal *terminal;
    struct terminal_keys keys = {0};
    unsigned flows[NCM_MAX_FLOWS], count = 0;

    if (!ncm_ini_fill(ini, section, &keys) ||
        !ncm_loader_require_node(loader, section->line, section->names[0], &keys.delivery.node))
        return false;
    terminal = ncm_loader_terminal(loader, section->line, keys.delivery.node);
    if (!terminal ||
        !read_demands(loader, ncm_ini_entry(ini, section, "demands"), terminal, flows, &count))
        return false;
    if (keys.protect)
        terminal->protect = terminal->demands;
    return (!deliver || read_deliveries(loader, deliver, &keys, flows, count)) &&
           (keys.interface_used || ncm_ini_refuse_interface(ini, section));
}

static bool read_sections(struct ncm_loader *loader)
{
    static bool (*const readers[KINDS])(struct ncm_loader *, const struct ncm_section *) = {
        read_settings, read_link, read_node, read_flow, read_terminal, ncm_loader_read_tunnel};
    const struct ncm_ini *ini = &loader->ini;

    for (unsigned kind = 0; kind < KINDS; kind++)
        for (unsigned i = 0; i < ini->n_sections; i++)
            if (ini->sections[i].kind == &kinds[kind] && !readers[kind](loader, &ini->sections[i]))
                return false;
    if (loader->network->n_nodes == 0)
        return ncm_ini_fail(ini, 0, "has no [link FROM TO] section");
    return ncm_loader_check_tunnels(loader);
}

bool ncm_network_parse(struct ncm_network *network, const void *text, size_t length,
                       const char *path, struct ncm_error *error)
{
    struct ncm_loader loader = {
        .ini = {.path = path, .noun = "network file", .kinds = kinds, .error = error},
        .network = network,
    };
    bool done;

    memset(network, 0, sizeof *network);
    network->settings = ncm_settings_default();
    done = ncm_ini_parse(&loader.ini, text, length) && read_sections(&loader);
    ncm_loader_free(&loader);
    if (!done)
        ncm_network_free(network);
    return done;
}

bool ncm_network_load(struct ncm_network *network, const char *path, struct ncm_error *error)
{
    struct ncm_file file;
    bool done;

    memset(network, 0, sizeof *network);
    if (!ncm_file_read(&file, path, NCM_NETWORK_FILE, error))
        return false;
    done = ncm_network_parse(network, file.bytes, file.length, path, error);
    free(file.bytes);
    return done;
}
