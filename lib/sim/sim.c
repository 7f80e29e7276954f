#include "sim/sim.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "util/bytes.h"
#include "util/heap.h"
#include "util/rng.h"

/* A wire is never faster than this, so that an exchange of messages always takes time. */
#define LEAST_DELAY_US 50
/* An event's key is its time followed by a serial number, so that ties keep their order. */
#define SERIAL_BITS 20
#define IPV6_UDP_HEADERS 48

struct named_wire {
    struct ncm_sim_wire wire;
    char link[NCM_NAME_SIZE];
    struct named_wire *next; /* between the same nodes */
};

/* A packet's arrival, or, if it is a host's `wake`, that host's turn to run. */
struct event {
    struct ncm_heap_item item;
    unsigned from, to;
    const struct named_wire *by;
    bool marked;
    size_t length;
    uint8_t *bytes;
};

struct host {
    struct ncm_sim *sim;
    unsigned index;
    struct ncm_node_config config;
    struct ncm_node *node;
    struct named_wire **wires; /* by the far end, each made when first asked for */
    struct ncm_rng rng;
    uint64_t clock_us; /* ahead of the network's by this */
    struct event wake;
    uint64_t wake_us;
};

struct ncm_sim {
    struct ncm_sim_hooks hooks;
    struct ncm_rng rng;
    struct ncm_keys keys;
    struct host *hosts;
    unsigned n_hosts;
    struct ncm_heap events;
    uint64_t now_us, serial;
    const struct named_wire *arrived_by; /* of the last packet, so a refusal can go back that way */
    unsigned reserved_for;
    struct named_wire *reserved_on;
    uint8_t reserved[UINT16_MAX];
};

static struct ncm_endpoint endpoint_of(unsigned node)
{
    struct ncm_endpoint endpoint = {.ip = {0xfd}, .port = 7400};

    ncm_put32(endpoint.ip + 12, node);
    return endpoint;
}

static uint64_t local_time(const struct host *host)
{
    return host->sim->now_us + host->clock_us;
}

static void schedule(struct ncm_sim *sim, struct event *event, uint64_t at_us)
{
    ncm_heap_add(&sim->events, &event->item,
                 at_us << SERIAL_BITS | sim->serial++ % (1 << SERIAL_BITS));
}

static void wake_at(struct host *host, uint64_t at_us)
{
    if (host->wake_us != NCM_NEVER)
        ncm_heap_remove(&host->sim->events, &host->wake.item);
    host->wake_us = at_us;
    if (at_us != NCM_NEVER)
        schedule(host->sim, &host->wake, at_us);
}

static struct named_wire *find_wire(const struct host *host, unsigned to, const char *link)
{
    struct named_wire **wire = &host->wires[to];

    while (*wire && strcmp((*wire)->link, link) != 0)
        wire = &(*wire)->next;
    if (!*wire) {
        *wire = ncm_alloc(1, sizeof **wire);
        ncm_copy_text((*wire)->link, sizeof(*wire)->link, link);
    }
    return *wire;
}

static uint8_t *reserve(void *context, const struct ncm_route *route, size_t length)
{
    const struct host *host = context;
    struct ncm_sim *sim = host->sim;
    const char *link = route->sender ? ncm_node_link(host->node, route->sender - 1u)->link.name
                                     : sim->arrived_by->link;

    assert(length <= sizeof sim->reserved);
    sim->reserved_for = ncm_get32(route->remote.ip + 12);
    sim->reserved_on = find_wire(host, sim->reserved_for, link);
    return sim->reserved;
}

static void commit(void *context, size_t length)
{
    const struct host *host = context;
    struct ncm_sim *sim = host->sim;
    struct ncm_sim_wire *wire = &sim->reserved_on->wire;
    struct ncm_passage passage = ncm_bottleneck_pass(
        wire->shared ? wire->shared : &wire->bottleneck, IPV6_UDP_HEADERS + length, sim->now_us);

    wire->packets++;
    wire->bytes += length;
    if (wire->cut || passage.leaves_us == NCM_NEVER || ncm_rng_chance(&sim->rng, wire->loss))
        return;
    for (int copies = 1 + ncm_rng_chance(&sim->rng, wire->duplication); copies > 0; copies--) {
        struct event *packet = ncm_alloc(1, sizeof *packet + length);

        *packet = (struct event){.from = host->index,
                                 .to = sim->reserved_for,
                                 .by = sim->reserved_on,
                                 .marked = passage.marked && host->config.settings.congestion,
                                 .length = length};
        packet->bytes = memcpy(packet + 1, sim->reserved, length);
        schedule(sim, packet,
                 passage.leaves_us + NCM_MAX(wire->delay_us, LEAST_DELAY_US) +
                     ncm_rng_below(&sim->rng, wire->jitter_us + 1));
    }
}

static void fill_random(void *context, void *bytes, size_t length)
{
    ncm_rng_fill(&((struct host *)context)->rng, bytes, length);
}

static void write_log(void *context, enum ncm_log_level level, const char *line)
{
    const struct host *host = context;

    if (host->sim->hooks.log)
        host->sim->hooks.log(host->sim->hooks.context, host->index, level, line);
}

static void deliver(void *context, unsigned sink, const uint8_t *datagram, size_t length)
{
    const struct host *host = context;

    if (host->sim->hooks.deliver)
        host->sim->hooks.deliver(host->sim->hooks.context, host->index, sink, datagram, length);
}

static void deliver_packet(void *context, const uint8_t *packet, size_t length)
{
    const struct host *host = context;

    if (host->sim->hooks.deliver_packet)
        host->sim->hooks.deliver_packet(host->sim->hooks.context, host->index, packet, length);
}

static void activated(void *context, const struct ncm_share *share)
{
    const struct host *host = context;

    if (host->sim->hooks.activated)
        host->sim->hooks.activated(host->sim->hooks.context, host->index, share);
}

struct ncm_sim *ncm_sim_create(const struct ncm_network *network, const struct ncm_sim_hooks *hooks,
                               uint64_t seed)
{
    struct ncm_sim *sim = ncm_alloc(1, sizeof *sim);

    sim->hooks = *hooks;
    sim->rng.state = seed;
    ncm_rng_fill(&sim->rng, sim->keys.network, sizeof sim->keys.network);
    sim->n_hosts = network->n_nodes;
    sim->hosts = ncm_alloc(sim->n_hosts, sizeof *sim->hosts);
    for (unsigned n = 0; n < sim->n_hosts; n++) {
        struct host *host = &sim->hosts[n];

        host->sim = sim;
        host->index = host->wake.to = n;
        host->wires = ncm_alloc(sim->n_hosts, sizeof(struct named_wire *));
        host->rng.state = ncm_rng_next(&sim->rng);
        host->wake_us = NCM_NEVER;
        ncm_node_config_from_network(&host->config, network, n);
    }
    for (unsigned i = 0; i < network->n_links; i++) {
        const struct ncm_network_link *link = &network->links[i];
        struct ncm_sim_wire wire = {.delay_us = link->delay_us, .loss = link->loss};

        *ncm_sim_link_wire(sim, link->from, link->to, link->name) = wire;
        *ncm_sim_link_wire(sim, link->to, link->from, link->name) = wire;
    }
    return sim;
}

static void free_wires(struct named_wire *wire)
{
    for (struct named_wire *next; wire; wire = next) {
        next = wire->next;
        free(wire);
    }
}

void ncm_sim_destroy(struct ncm_sim *sim)
{
    if (!sim)
        return;
    for (unsigned n = 0; n < sim->n_hosts; n++) {
        ncm_sim_crash(sim, n);
        for (unsigned to = 0; to < sim->n_hosts; to++)
            free_wires(sim->hosts[n].wires[to]);
        free(sim->hosts[n].wires);
    }
    for (size_t i = 0; i < sim->events.count; i++)
        free(sim->events.entries[i].item);
    ncm_heap_free(&sim->events);
    free(sim->hosts);
    free(sim);
}

struct ncm_sim_wire *ncm_sim_link_wire(struct ncm_sim *sim, unsigned from, unsigned to,
                                       const char *link)
{
    return &find_wire(&sim->hosts[from], to, link)->wire;
}

struct ncm_sim_wire *ncm_sim_wire(struct ncm_sim *sim, unsigned from, unsigned to)
{
    return ncm_sim_link_wire(sim, from, to, "");
}

struct ncm_node_config *ncm_sim_config(struct ncm_sim *sim, unsigned node)
{
    return &sim->hosts[node].config;
}

const struct ncm_node *ncm_sim_node(const struct ncm_sim *sim, unsigned node)
{
    return sim->hosts[node].node;
}

/* A neighbour that is no node of the network stays without an address. */
static void resolve(struct host *host)
{
    struct ncm_sim *sim = host->sim;

    for (unsigned i = 0; i < host->config.n_neighbors; i++) {
        for (unsigned n = 0; n < sim->n_hosts; n++) {
            struct ncm_endpoints endpoints = {{endpoint_of(n)}, 1};

            if (!strcmp(sim->hosts[n].config.name, host->config.neighbors[i].link.neighbor))
                ncm_node_set_endpoints(host->node, i, &endpoints, local_time(host));
        }
    }
    wake_at(host, sim->now_us);
}

void ncm_sim_start(struct ncm_sim *sim, unsigned node)
{
    struct host *host = &sim->hosts[node];
    struct ncm_node_io io = {
        .wire = {host, reserve, commit, fill_random, NULL},
        .logger = {write_log, host},
        .context = host,
        .deliver = deliver,
        .deliver_packet = deliver_packet,
        .activated = activated,
    };

    assert(!host->node);
    /* From a machine that has just booted to one that has been up for years. */
    host->clock_us = ncm_rng_next(&host->rng) >> (16 + ncm_rng_below(&host->rng, 32));
    host->node = ncm_node_create(&host->config, &sim->keys, &io, local_time(host));
    resolve(host);
}

void ncm_sim_crash(struct ncm_sim *sim, unsigned node)
{
    struct host *host = &sim->hosts[node];

    ncm_node_destroy(host->node);
    host->node = NULL;
    wake_at(host, NCM_NEVER);
}

void ncm_sim_leave(struct ncm_sim *sim, unsigned node)
{
    struct host *host = &sim->hosts[node];

    if (!host->node)
        return;
    ncm_node_leave(host->node, local_time(host));
    wake_at(host, sim->now_us);
}

void ncm_sim_reload(struct ncm_sim *sim, unsigned node)
{
    struct host *host = &sim->hosts[node];

    if (!host->node)
        return;
    ncm_node_configure(host->node, &host->config, &sim->keys, local_time(host));
    resolve(host);
}

void ncm_sim_submit(struct ncm_sim *sim, unsigned node, unsigned source, const uint8_t *datagram,
                    size_t length)
{
    struct host *host = &sim->hosts[node];

    if (!host->node)
        return;
    ncm_node_submit(host->node, source, datagram, length, local_time(host));
    wake_at(host, sim->now_us);
}

void ncm_sim_submit_packet(struct ncm_sim *sim, unsigned node, const uint8_t *packet, size_t length)
{
    struct host *host = &sim->hosts[node];

    if (!host->node)
        return;
    ncm_node_submit_packet(host->node, packet, length, local_time(host));
    wake_at(host, sim->now_us);
}

uint64_t ncm_sim_now(const struct ncm_sim *sim)
{
    return sim->now_us;
}

static void run_host(struct host *host)
{
    uint64_t due_us = ncm_node_run(host->node, local_time(host));

    if (ncm_node_has_left(host->node))
        ncm_sim_crash(host->sim, host->index);
    else if (due_us == NCM_NEVER)
        wake_at(host, NCM_NEVER);
    else
        wake_at(host, NCM_MAX(due_us, local_time(host) + 1) - host->clock_us);
}

/* The host runs after all that arrives at this moment, as a daemon does after a batch. */
static void arrive(struct host *host, struct event *packet)
{
    struct ncm_route route = {.remote = endpoint_of(packet->from), .marked = packet->marked};

    ncm_heap_remove(&host->sim->events, &packet->item);
    host->sim->arrived_by = packet->by;
    if (host->node) {
        ncm_node_receive(host->node, &route, packet->bytes, packet->length, local_time(host));
        wake_at(host, host->sim->now_us);
    }
    free(packet);
}

void ncm_sim_run_until(struct ncm_sim *sim, uint64_t until_us)
{
    struct event *event;

    while ((event = (struct event *)ncm_heap_least(&sim->events)) &&
           event->item.key >> SERIAL_BITS <= until_us) {
        sim->now_us = event->item.key >> SERIAL_BITS;
        if (event->bytes)
            arrive(&sim->hosts[event->to], event);
        else
            run_host(&sim->hosts[event->to]);
    }
    sim->now_us = NCM_MAX(sim->now_us, until_us);
}
