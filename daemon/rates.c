#include "rates.h"

#include "io/clock.h"

static void update(struct rate *rate, uint64_t bytes, uint64_t elapsed_us)
{
    bool comparable = elapsed_us && bytes >= rate->bytes;

    rate->bps = comparable ? (bytes - rate->bytes) * 8 * NCM_SECOND / elapsed_us : 0;
    rate->bytes = bytes;
}

void rates_sample(struct rates *rates, const struct ncm_node *node)
{
    uint64_t now_us = clock_now_us();
    uint64_t elapsed_us = rates->sampled_us ? now_us - rates->sampled_us : 0;
    struct ncm_node_status status = {0};

    ncm_node_status(node, &status);
    for (unsigned i = 0; i < NCM_MAX_NEIGHBORS; i++) {
        update(&rates->sent[i], status.neighbors[i].link.tx_bytes, elapsed_us);
        update(&rates->received[i], status.neighbors[i].link.rx_bytes, elapsed_us);
    }
    for (unsigned i = 0; i < NCM_MAX_FLOWS; i++) {
        update(&rates->sources[i], status.mix.sources[i].bytes, elapsed_us);
        update(&rates->sinks[i], status.mix.sinks[i].bytes, elapsed_us);
    }
    rates->sampled_us = now_us;
    ncm_agent_status_free(&status.agent);
}

void rates_restart(struct rates *rates, const struct ncm_node *node)
{
    rates->sampled_us = 0;
    rates_sample(rates, node);
}
