/* Adds to a node's status what only the machine knows: sockets, addresses, rates and the log. */
#include <unistd.h>

#include "daemon.h"
#include "gf/gf.h"
#include "io/clock.h"

/* The machine may know better than the node why a link is down. */
static void explain_fault(struct ncm_neighbor_status *neighbor, const struct ncm_error *no_egress,
                          const struct ncm_error *unresolved)
{
    const struct ncm_egress *egress = &neighbor->config.egress;

    if (no_egress) {
        ncm_copy_text(neighbor->fault, sizeof neighbor->fault, "no_egress");
        neighbor->detail = *no_egress;
    } else if (neighbor->link.fault > NCM_FAULT_NO_ANSWER) {
        return;
    } else if (unresolved->text[0]) {
        neighbor->detail = *unresolved;
    } else if (egress->interface[0] || egress->bind[0]) {
        ncm_error_add(&neighbor->detail, "; this link needs a route %s %s",
                      egress->interface[0] ? "through" : "from",
                      egress->interface[0] ? egress->interface : egress->bind);
    }
}

static void add_links(struct ncm_status *status, const struct daemon *daemon)
{
    for (unsigned i = 0; i < status->n_neighbors; i++) {
        struct ncm_neighbor_status *neighbor = &status->neighbors[i];

        if (neighbor->link.endpoint.port)
            endpoint_text(neighbor->endpoint, &neighbor->link.endpoint);
        if (!neighbor->link.up)
            explain_fault(neighbor,
                          daemon->port_problem.text[0]
                              ? &daemon->port_problem
                              : egress_problem(&daemon->egresses, &neighbor->config.link),
                          &resolver_neighbor(daemon->resolver, i)->problem);
    }
    status->port = udp_status(&daemon->link_sender);
    status->port.kernel_drops += egress_kernel_drops(&daemon->egresses);
    ncm_format_address(status->port.listen, &daemon->config.listen);
    status->port_detail = daemon->port_problem;
    ncm_status_add_drop(status, "port_buffer_full", status->port.kernel_drops);
    for (unsigned drop = 0; drop < OUTBOX_DROPS; drop++)
        ncm_status_add_drop(status, outbox_drop_name(drop),
                            egress_dropped(&daemon->egresses, drop));
}

static void add_rates(struct ncm_status *status, const struct ncm_status *then,
                      const struct ncm_status *now)
{
    uint64_t elapsed_ms = NCM_MAX(now->uptime_ms - then->uptime_ms, 1);

#define RATE(bytes) ((now->bytes - NCM_MIN(then->bytes, now->bytes)) * 8000 / elapsed_ms)
    for (unsigned i = 0; i < then->n_neighbors; i++) {
        status->neighbors[i].tx_bps = RATE(neighbors[i].link.tx_bytes);
        status->neighbors[i].rx_bps = RATE(neighbors[i].link.rx_bytes);
    }
    for (unsigned i = 0; i < then->n_sources; i++)
        status->sources[i].rate_bps = RATE(sources[i].counters.bytes);
    for (unsigned i = 0; i < then->n_sinks; i++)
        status->sinks[i].rate_bps = RATE(sinks[i].counters.bytes);
    for (unsigned i = 0; i < then->n_tunnels; i++) {
        status->tunnels[i].tx_bps = RATE(tunnels[i].tx.bytes);
        status->tunnels[i].rx_bps = RATE(tunnels[i].counters.rx_bytes);
    }
}

static uint64_t uptime_ms(const struct daemon *daemon)
{
    return (clock_now_us() - daemon->started_us) / NCM_MS;
}

void snapshot_sample(struct daemon *daemon, bool anew)
{
    ncm_status_free(&daemon->samples[0]);
    daemon->samples[0] = daemon->samples[1];
    ncm_node_traffic(daemon->node, &daemon->samples[1]);
    sinks_count(daemon->sinks, &daemon->samples[1]);
    daemon->samples[1].uptime_ms = uptime_ms(daemon);
    if (anew)
        ncm_status_free(&daemon->samples[0]);
}

void snapshot_take(struct ncm_status *status, const struct daemon *daemon)
{
    ncm_node_status(daemon->node, status);
    status->uptime_ms = uptime_ms(daemon);
    status->pid = (uint64_t)getpid();
    ncm_copy_text(status->cipher_library, sizeof status->cipher_library,
                  daemon->options.cipher_library->name);
    ncm_copy_text(status->field_kernel, sizeof status->field_kernel, ncm_gf_kernel_name());
    status->log_lines_dropped = daemon->log.dropped;
    add_links(status, daemon);
    sources_describe(daemon->sources, status);
    sinks_describe(daemon->sinks, status);
    device_describe(daemon->device, status);
    add_rates(status, &daemon->samples[0], &daemon->samples[1]);
}
