/* A node file: all that one daemon knows. The same lists of properties read it and write it. */
#include "config/config.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/file.h"
#include "config/multicast.h"
#include "config/overlap.h"
#include "config/place.h"
#include "config/tunnels.h"

#define AT(type, member) .offset = offsetof(struct ncm_##type##_config, member)

static const struct ncm_property node_properties[] = {
    {"name", NCM_PROPERTY_NAME, AT(node, name), .required = true,
     .meaning = "what the neighbours call this node"},
    {"listen", NCM_PROPERTY_ADDRESS, AT(node, listen)},
    {"key_file", NCM_PROPERTY_PATH, AT(node, key_file)},
    {"private_key_file", NCM_PROPERTY_PATH, AT(node, private_key_file)},
    {"control", NCM_PROPERTY_PATH, AT(node, control)},
    {"metrics", NCM_PROPERTY_LOCAL_ADDRESS, AT(node, metrics)},
    {"offload", NCM_PROPERTY_BOOLEAN, AT(node, offload)},
    NCM_DEVICE_PROPERTIES(offsetof(struct ncm_node_config, device)),
    NCM_PLACE_PROPERTIES(offsetof(struct ncm_node_config, place)),
    {0},
};

static const struct ncm_property neighbor_properties[] = {
    {"address", NCM_PROPERTY_ADDRESS, AT(neighbor, address),
     .meaning = "the HOST:PORT where the neighbour listens, and is left out if it calls this node"},
    {"public_key", NCM_PROPERTY_PUBLIC_KEY, AT(neighbor, public_key)},
    {"interface", NCM_PROPERTY_INTERFACE, AT(neighbor, egress.interface),
     .meaning = NCM_EGRESS_MEANING},
    {"bind", NCM_PROPERTY_HOST_IP, AT(neighbor, egress.bind), .meaning = NCM_BIND_MEANING},
    {"direction", NCM_PROPERTY_DIRECTION, AT(neighbor, direction)},
    {"cost", NCM_PROPERTY_DECIMAL, AT(neighbor, cost), .max = NCM_MAX_COST,
     .meaning = NCM_COST_MEANING},
    {"capacity", NCM_PROPERTY_COUNT, AT(neighbor, capacity), .min = 1, .max = NCM_MAX_LANES,
     .meaning = NCM_CAPACITY_MEANING},
    {"capacity_in", NCM_PROPERTY_COUNT, AT(neighbor, capacity_in), .min = 1, .max = NCM_MAX_LANES,
     .meaning = "a count of the lanes from the neighbour, where \"capacity\" counts those to it"},
    {"bandwidth", NCM_PROPERTY_RATE, AT(neighbor, bandwidth_bps), .meaning = NCM_BANDWIDTH_MEANING},
    {0},
};

static const struct ncm_property source_properties[] = {
    {"listen", NCM_PROPERTY_LOCAL_ADDRESS, AT(source, listen), .required = true,
     .meaning = NCM_LISTEN_MEANING},
    {"units", NCM_PROPERTY_COUNT, AT(source, units), .min = 1, .max = NCM_MAX_FLOWS,
     .meaning = NCM_UNITS_MEANING},
    NCM_JOIN_PROPERTIES(offsetof(struct ncm_source_config, join)),
    {0},
};

static const struct ncm_property sink_properties[] = {
    {"deliver", NCM_PROPERTY_LOCAL_ADDRESS, AT(sink, deliver), .required = true,
     .meaning = "the UDP port, or HOST:PORT, of the application that takes the flow"},
    {"protect", NCM_PROPERTY_BOOLEAN, AT(sink, protect)},
    NCM_DELIVERY_PROPERTIES(offsetof(struct ncm_sink_config, interface),
                            offsetof(struct ncm_sink_config, ttl)),
    {0},
};

static const struct ncm_property tunnel_properties[] = {
    {"routes", NCM_PROPERTY_TEXT, .required = true,
     .meaning = "the peer's ip and any subnets behind it, such as 10.77.0.2/32, 192.168.5.0/24"},
    {"units", NCM_PROPERTY_COUNT, AT(tunnel, units), .min = 1, .max = NCM_MAX_FLOWS,
     .meaning = NCM_TUNNEL_UNITS_MEANING},
    {"protect", NCM_PROPERTY_BOOLEAN, AT(tunnel, protect)},
    {0},
};

/* In the order that they are read: each is checked against those before it. */
enum {
    NODE,
    NETWORK,
    NEIGHBOR,
    SOURCE,
    SINK,
    TUNNEL,
    KINDS
};

static const struct ncm_section_kind kinds[KINDS + 1] = {
    [NODE] = {"node", "[node]", 0, node_properties, NULL, false},
    [NETWORK] = {"network", "[network]", 0, ncm_settings_properties, NULL, false},
    [NEIGHBOR] = {"neighbor", "[neighbor NAME]", 1, neighbor_properties, "neighbour", true},
    [SOURCE] = {"source", "[source FLOW]", 1, source_properties, NULL, false},
    [SINK] = {"sink", "[sink FLOW]", 1, sink_properties, NULL, false},
    [TUNNEL] = {"tunnel", "[tunnel PEER]", 1, tunnel_properties, NULL, false},
};

/* Makes a path that is relative to the file absolute. */
static bool resolve(const struct ncm_ini *ini, unsigned line, char path[NCM_PATH_SIZE])
{
    const char *slash = strrchr(ini->path, '/');
    int folder_length = slash ? (int)(slash + 1 - ini->path) : 0;
    char here[NCM_PATH_SIZE] = "", full[NCM_PATH_SIZE];

    if (path[0] == '/')
        return true;
    if (ini->path[0] != '/' && !getcwd(here, sizeof here))
        return ncm_ini_fail(ini, 0, "cannot find the working folder: %s", strerror(errno));
    if (snprintf(full, sizeof full, "%s%s%.*s%s", here, strlen(here) > 1 ? "/" : "", folder_length,
                 ini->path, path) >= NCM_PATH_SIZE)
        return ncm_ini_fail(ini, line, "a path is longer than %d bytes", NCM_PATH_SIZE - 1);
    return ncm_copy_text(path, NCM_PATH_SIZE, full);
}

static bool read_node(const struct ncm_ini *ini, const struct ncm_section *section,
                      struct ncm_node_config *config)
{
    if (!ncm_ini_fill(ini, section, config) || !ncm_ini_read_ips(ini, section, &config->device) ||
        !ncm_ini_check_place(ini, section, &config->place))
        return false;
    if (!config->control[0])
        snprintf(config->control, sizeof config->control, "/run/ncmix/%s.sock", config->name);
    return resolve(ini, section->line, config->key_file) &&
           (!config->private_key_file[0] ||
            resolve(ini, section->line, config->private_key_file)) &&
           resolve(ini, section->line, config->control);
}

static bool read_settings(const struct ncm_ini *ini, const struct ncm_section *section,
                          struct ncm_node_config *config)
{
    return ncm_ini_fill(ini, section, &config->settings);
}

static bool check_bind(const struct ncm_ini *ini, const struct ncm_section *section,
                       const struct ncm_neighbor_config *neighbor)
{
    const struct ncm_entry *entry = ncm_ini_entry(ini, section, "bind");
    const char *bind = neighbor->egress.bind, *host = neighbor->address.host;
    bool to_ipv6 = strchr(host, ':'), to_ipv4 = host[0] && !host[strspn(host, "0123456789.")];

    if (!entry)
        return true;
    if (strchr(bind, ':') ? to_ipv4 : to_ipv6)
        return ncm_ini_fail(ini, entry->line,
                            "bind: %s cannot reach %s; make both IPv4, or both IPv6", bind, host);
    if (strncmp(bind, "fe80:", 5) == 0 && !neighbor->egress.interface[0])
        return ncm_ini_fail(ini, entry->line, "bind: %s is link-local; give its \"interface\" too",
                            bind);
    return true;
}

/* A key stands for one node, and a node has one key. */
static bool check_public_key(const struct ncm_ini *ini, const struct ncm_section *section,
                             const struct ncm_node_config *config, const struct ncm_node_key *key)
{
    const struct ncm_entry *entry = ncm_ini_entry(ini, section, "public_key");

    if (!entry)
        return true;
    if (!config->private_key_file[0])
        return ncm_ini_fail(ini, entry->line,
                            "public_key: this node needs a key too; make one with \"ncmix keygen "
                            "--node -o %s.private\", and name it as private_key_file under [node]",
                            config->name);
    for (const struct ncm_neighbor_config *other = config->neighbors;
         other < config->neighbors + config->n_neighbors; other++) {
        bool same_node = strcmp(other->link.neighbor, section->names[0]) == 0;

        if (other->public_key.given && same_node != ncm_node_key_equal(&other->public_key, key))
            return ncm_ini_fail(ini, entry->line,
                                same_node ? "public_key: the link to %s has another; give all the "
                                            "links to a node the same"
                                          : "public_key: %s has the same, so either could pose as "
                                            "the other; give each node a key of its own",
                                ncm_link_label(&other->link).text);
    }
    return true;
}

static bool read_neighbor(const struct ncm_ini *ini, const struct ncm_section *section,
                          struct ncm_node_config *config)
{
    struct ncm_neighbor_config neighbor = {.direction = NCM_BOTH, .cost = 1, .capacity = 1};

    if (config->n_neighbors == NCM_MAX_NEIGHBORS)
        return ncm_ini_fail(ini, section->line,
                            "too many neighbours: the limit is %d, and each link to one counts",
                            NCM_MAX_NEIGHBORS);
    if (strcmp(section->names[0], config->name) == 0)
        return ncm_ini_fail(ini, section->line, "%s cannot be a neighbour of itself", config->name);
    if (!ncm_ini_fill(ini, section, &neighbor) || !check_bind(ini, section, &neighbor) ||
        !check_public_key(ini, section, config, &neighbor.public_key))
        return false;
    if (neighbor.capacity_in && neighbor.direction != NCM_BOTH)
        return ncm_ini_fail(
            ini, ncm_ini_entry(ini, section, "capacity_in")->line,
            "capacity_in: with direction = %s the link goes one way, and \"capacity\" counts its "
            "lanes; remove capacity_in, or set direction = both",
            ncm_direction_name(neighbor.direction));
    if (neighbor.capacity_in == neighbor.capacity)
        neighbor.capacity_in = 0;
    ncm_copy_text(neighbor.link.neighbor, sizeof neighbor.link.neighbor, section->names[0]);
    ncm_copy_text(neighbor.link.name, sizeof neighbor.link.name, section->names[1]);
    config->neighbors[config->n_neighbors++] = neighbor;
    return true;
}

/* Sees that there is room for a section's units beside those of the sources and tunnels so far. */
static bool check_units(const struct ncm_ini *ini, const struct ncm_section *section,
                        const struct ncm_node_config *config, unsigned units)
{
    for (unsigned i = 0; i < config->n_sources; i++)
        units += config->sources[i].units;
    for (unsigned i = 0; i < config->n_tunnels; i++)
        units += config->tunnels[i].units;
    return units <= NCM_MAX_FLOWS ||
           ncm_ini_fail(ini, section->line,
                        "too many sources%s: the limit is %d units in all; remove some, or "
                        "give them fewer units and a higher rate",
                        section->kind == &kinds[TUNNEL] ? " and tunnels" : "", NCM_MAX_FLOWS);
}

static bool check_protect(const struct ncm_ini *ini, const struct ncm_section *section,
                          const struct ncm_node_config *config, bool protect)
{
    struct ncm_error why;

    return !protect || ncm_settings_can_protect(&config->settings, &why) ||
           ncm_ini_fail(ini, ncm_ini_entry(ini, section, "protect")->line, "%s", why.text);
}

static bool read_source(const struct ncm_ini *ini, const struct ncm_section *section,
                        struct ncm_node_config *config)
{
    struct ncm_source_config source = {.units = 1};
    unsigned line;

    if (!ncm_ini_fill(ini, section, &source) ||
        !ncm_ini_check_join(ini, section, &source.listen, &source.join))
        return false;
    line = ncm_ini_entry(ini, section, "listen")->line;
    if (ncm_addresses_clash(&source.listen, &config->listen))
        return ncm_ini_fail(ini, line, "listen: [node] already listens on port %u; choose another",
                            source.listen.port);
    for (const struct ncm_source_config *other = config->sources;
         other < config->sources + config->n_sources; other++)
        if (ncm_sources_clash(&source.listen, &source.join, &other->listen, &other->join))
            return ncm_ini_fail(
                ini, line, "listen: [source %s] already listens on port %u; choose another%s",
                other->flow, source.listen.port,
                ncm_address_is_group(&source.listen) && ncm_address_is_group(&other->listen)
                    ? ", or another \"sender\" or \"interface\""
                    : "");
    if (!check_units(ini, section, config, source.units))
        return false;
    ncm_copy_text(source.flow, sizeof source.flow, section->names[0]);
    config->sources[config->n_sources++] = source;
    return true;
}

static bool read_sink(const struct ncm_ini *ini, const struct ncm_section *section,
                      struct ncm_node_config *config)
{
    struct ncm_sink_config sink = {0};

    if (config->n_sinks == NCM_MAX_FLOWS)
        return ncm_ini_fail(ini, section->line, "too many sinks: the limit is %d; remove some",
                            NCM_MAX_FLOWS);
    if (!ncm_ini_fill(ini, section, &sink) || !check_protect(ini, section, config, sink.protect))
        return false;
    if (!ncm_interface_reaches(sink.interface, &sink.deliver))
        return ncm_ini_refuse_interface(ini, section);
    ncm_copy_text(sink.flow, sizeof sink.flow, section->names[0]);
    config->sinks[config->n_sinks++] = sink;
    return true;
}

static bool read_tunnel(const struct ncm_ini *ini, const struct ncm_section *section,
                        struct ncm_node_config *config)
{
    const struct ncm_entry *routes = ncm_ini_entry(ini, section, "routes");
    const struct ncm_device_config *device = &config->device;
    struct ncm_tunnel_config tunnel = {.units = 1, .first_route = config->n_routes};

    if (strcmp(section->names[0], config->name) == 0)
        return ncm_ini_fail(ini, section->line,
                            "%s cannot have a tunnel to itself; name the node at the far end",
                            config->name);
    if (config->n_tunnels == NCM_MAX_TUNNELS)
        return ncm_ini_fail(ini, section->line, "too many tunnels: the limit is %d; remove some",
                            NCM_MAX_TUNNELS);
    if (config->n_sinks + config->n_tunnels == NCM_MAX_FLOWS)
        return ncm_ini_fail(ini, section->line,
                            "too many sinks and tunnels: the limit is %d in all; remove some",
                            NCM_MAX_FLOWS);
    if (!ncm_ini_fill(ini, section, &tunnel) || !check_units(ini, section, config, tunnel.units) ||
        !check_protect(ini, section, config, tunnel.protect) ||
        !ncm_ini_read_routes(ini, routes, config->routes, &config->n_routes))
        return false;
    tunnel.n_routes = config->n_routes - tunnel.first_route;
    if (device->n_ips == 0)
        return ncm_ini_fail(ini, section->line,
                            "a tunnel needs \"ip\" under [node]; ip is " NCM_IP_MEANING);
    if (!ncm_prefixes_share_family(device->ips, device->n_ips, config->routes + tunnel.first_route,
                                   tunnel.n_routes))
        return ncm_ini_fail(ini, routes->line,
                            "routes: these are all IPv%d, and \"ip\" is only IPv%d; give both ends "
                            "an address of one family",
                            device->ips[0].v6 ? 4 : 6, device->ips[0].v6 ? 6 : 4);
    ncm_copy_text(tunnel.peer, sizeof tunnel.peer, section->names[0]);
    config->tunnels[config->n_tunnels++] = tunnel;
    return true;
}

static bool check_routes(const struct ncm_ini *ini, const struct ncm_node_config *config)
{
    struct ncm_error why;
    const struct ncm_tunnel_config *tunnel = ncm_find_route_clash(config, &why);
    const struct ncm_section *section =
        tunnel ? ncm_ini_section(ini, &kinds[TUNNEL], tunnel->peer, "", "") : NULL;

    return !section ||
           ncm_ini_fail(ini, ncm_ini_entry(ini, section, "routes")->line, "%s", why.text);
}

static bool check_loops(const struct ncm_ini *ini, const struct ncm_node_config *config)
{
    struct ncm_flow_end *sources = ncm_alloc(config->n_sources + config->n_sinks, sizeof *sources);
    struct ncm_flow_end *sinks = sources + config->n_sources;
    const struct ncm_flow_end *sink;
    struct ncm_error why;
    bool valid;

    for (unsigned i = 0; i < config->n_sources; i++)
        sources[i] = (struct ncm_flow_end){
            config->sources[i].flow,           config->name,
            &config->sources[i].listen,        &config->listen,
            config->sources[i].join.interface, config->sources[i].join.sender};
    for (unsigned i = 0; i < config->n_sinks; i++)
        sinks[i] = (struct ncm_flow_end){config->sinks[i].flow,      config->name,
                                         &config->sinks[i].deliver,  &config->listen,
                                         config->sinks[i].interface, ""};
    sink = ncm_find_loop(sources, config->n_sources, sinks, config->n_sinks, &why);
    valid = !sink ||
            ncm_ini_fail(ini,
                         ncm_ini_entry(ini, ncm_ini_section(ini, &kinds[SINK], sink->flow, "", ""),
                                       "deliver")
                             ->line,
                         "%s", why.text);
    free(sources);
    return valid;
}

static bool read_sections(const struct ncm_ini *ini, struct ncm_node_config *config)
{
    static bool (*const readers[KINDS])(const struct ncm_ini *, const struct ncm_section *,
                                        struct ncm_node_config *) = {
        read_node, read_settings, read_neighbor, read_source, read_sink, read_tunnel};
    const struct ncm_section *node = ncm_ini_section(ini, &kinds[NODE], "", "", "");

    if (!node)
        return ncm_ini_fail(ini, 0, "has no [node] section; add one, with the node's name");
    for (unsigned kind = 0; kind < KINDS; kind++)
        for (unsigned i = 0; i < ini->n_sections; i++)
            if (ini->sections[i].kind == &kinds[kind] &&
                !readers[kind](ini, &ini->sections[i], config))
                return false;
    return check_loops(ini, config) && check_routes(ini, config) &&
           ncm_ini_check_device_mtu(ini, node, config);
}

bool ncm_node_config_parse(struct ncm_node_config *config, const void *text, size_t length,
                           const char *path, struct ncm_error *error)
{
    struct ncm_ini ini = {.path = path, .noun = "node file", .kinds = kinds, .error = error};
    bool done;

    ncm_node_config_clear(config);
    config->listen = (struct ncm_address){"0.0.0.0", NCM_DEFAULT_PORT};
    ncm_copy_text(config->key_file, sizeof config->key_file, NCM_DEFAULT_KEY_FILE);
    config->settings = ncm_settings_default();
    done = ncm_ini_parse(&ini, text, length) && read_sections(&ini, config);
    ncm_ini_free(&ini);
    return done;
}

bool ncm_node_config_load(struct ncm_node_config *config, const char *path, struct ncm_error *error)
{
    struct ncm_file file;
    bool done;

    if (!ncm_file_read(&file, path, NCM_NODE_FILE, error))
        return false;
    done = ncm_node_config_parse(config, file.bytes, file.length, path, error);
    free(file.bytes);
    return done;
}

static void write_section(FILE *out, unsigned kind, const char *name, const char *link,
                          const void *object)
{
    fprintf(out, "%s[%s%s%s%s%s]\n", kind == NODE ? "" : "\n", kinds[kind].name, name[0] ? " " : "",
            name, link[0] ? " " : "", link);
    ncm_properties_write(out, kinds[kind].properties, object);
}

void ncm_node_config_write(FILE *out, const struct ncm_node_config *config)
{
    write_section(out, NODE, "", "", config);
    ncm_prefixes_write(out, "ip", config->device.ips, config->device.n_ips);
    write_section(out, NETWORK, "", "", &config->settings);
    for (unsigned i = 0; i < config->n_neighbors; i++)
        write_section(out, NEIGHBOR, config->neighbors[i].link.neighbor,
                      config->neighbors[i].link.name, &config->neighbors[i]);
    for (unsigned i = 0; i < config->n_sources; i++)
        write_section(out, SOURCE, config->sources[i].flow, "", &config->sources[i]);
    for (unsigned i = 0; i < config->n_sinks; i++)
        write_section(out, SINK, config->sinks[i].flow, "", &config->sinks[i]);
    for (unsigned i = 0; i < config->n_tunnels; i++) {
        const struct ncm_tunnel_config *tunnel = &config->tunnels[i];

        write_section(out, TUNNEL, tunnel->peer, "", tunnel);
        ncm_prefixes_write(out, "routes", config->routes + tunnel->first_route, tunnel->n_routes);
    }
}
