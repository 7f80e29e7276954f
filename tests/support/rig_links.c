#include "support/rig_links.h"

#include <string.h>

#define DATAGRAM 1200

void rig_shape(struct rig *rig, const char *from, const char *to, struct rig_path path)
{
    for (unsigned back = 0; back < 2; back++) {
        struct ncm_sim_wire *wire = rig_wire(rig, back ? to : from, back ? from : to);

        wire->delay_us = path.rtt_ms * NCM_MS / 2;
        wire->jitter_us = path.jitter_ms * (uint32_t)NCM_MS;
        wire->loss = path.loss;
        wire->bottleneck.rate_bps = path.rate_bps;
        wire->bottleneck.queue_us = path.queue_ms * NCM_MS;
        wire->bottleneck.burst_bytes = path.burst_bytes;
        wire->bottleneck.mark_us = path.mark_ms * NCM_MS;
        wire->bottleneck.mtu = path.mtu;
    }
}

struct rig *rig_shaped(uint64_t seed, const char *conf, const char *text, struct rig_path path)
{
    struct rig *rig = rig_create(seed, conf, text);
    const struct ncm_network *network = &rig->network;

    for (unsigned i = 0; i < network->n_links; i++)
        rig_shape(rig, network->nodes[network->links[i].from].name,
                  network->nodes[network->links[i].to].name, path);
    rig_start(rig);
    rig_await_links(rig);
    rig_await_service(rig);
    rig_await_rest(rig);
    return rig;
}

struct rig_sender rig_stream(uint64_t rate_bps)
{
    return (struct rig_sender){8 * DATAGRAM * NCM_SECOND / rate_bps, DATAGRAM, DATAGRAM, 1};
}

static double share_of(uint64_t bytes, uint64_t rate_bps, uint64_t for_us)
{
    return 8e6 * (double)bytes / (double)rate_bps / (double)for_us;
}

void rig_clear_receivers(struct rig *rig)
{
    for (unsigned i = 0; i < rig->n_flows; i++) {
        for (unsigned n = 0; n < rig->n_nodes; n++) {
            struct rig_receiver *receiver = &rig->flows[i].receivers[n];

            receiver->bytes = receiver->worst_delay_us = 0;
            memset(receiver->by_delay_ms, 0, sizeof receiver->by_delay_ms);
        }
    }
}

struct rig_figures rig_measure(struct rig *rig, uint64_t rate_bps, uint64_t for_us)
{
    struct ncm_sim_wire *wire = rig_wire(rig, "s", "t");

    wire->packets = wire->bytes = 0;
    rig_clear_receivers(rig);
    rig_run(rig, for_us);
    return (struct rig_figures){share_of(wire->bytes + 48 * wire->packets, rate_bps, for_us),
                                rig_share(rig, "t", "a", rate_bps, for_us),
                                rig_median_ms(rig, "t", "a")};
}

double rig_share(struct rig *rig, const char *terminal, const char *flow, uint64_t rate_bps,
                 uint64_t for_us)
{
    return share_of(rig_receiver(rig, terminal, flow)->bytes, rate_bps, for_us);
}

unsigned rig_median_ms(struct rig *rig, const char *terminal, const char *flow)
{
    const unsigned *counts = rig_receiver(rig, terminal, flow)->by_delay_ms;
    unsigned total = 0, ms = 0;

    for (unsigned i = 0; i < RIG_DELAYS; i++)
        total += counts[i];
    for (unsigned below = counts[0]; 2 * below < total;)
        below += counts[++ms];
    return ms;
}

double rig_lost_share(struct rig *rig, const char *terminal, const char *flow)
{
    return 1 - (double)rig_receiver(rig, terminal, flow)->count / rig_flow(rig, flow)->n_sent;
}

const struct ncm_link_status *rig_link(const struct rig *rig, const char *node,
                                       const char *neighbor)
{
    const struct ncm_status *status = rig_status(rig, node);

    for (unsigned i = 0; i < status->n_neighbors; i++)
        if (!strcmp(status->neighbors[i].config.link.neighbor, neighbor))
            return &status->neighbors[i].link;
    rig_fail(rig, __FILE__, __LINE__, "%s has no neighbour %s", node, neighbor);
}

void rig_expect_within(const struct rig *rig, double value, double low, double high,
                       const char *what, const char *file, int line)
{
    if (!(value >= low && value <= high))
        rig_fail(rig, file, line, "%s is %g, not from %g to %g", what, value, low, high);
}
