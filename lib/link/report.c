#include "link/report.h"

#include "link/fault.h"

/* A limit shows in the status for this long, since a full link is held back only in moments. */
#define LIMIT_SHOWN_US (500 * NCM_MS)
#define LOG_GAP_US (60 * NCM_SECOND)
#define LOG_BURST 4
/* A capacity is news if it differs by this factor from the last that was logged. */
#define NOTABLE 1.5

void ncm_report_status(const struct ncm_link *link, struct ncm_link_status *status)
{
    const struct ncm_session *session = link->output.session;
    const struct ncm_gate *gate = &link->gate;
    uint64_t now_us = link->links->now_us;

    status->up = true;
    status->node_keys = session->proven;
    ncm_fault_warn(link, status, now_us);
    ncm_copy_text(status->cipher, sizeof status->cipher,
                  session->send.aes ? "AESGCM" : "ChaChaPoly");
    status->endpoint = session->route.remote;
    status->rtt_us = link->estimator.rtt_us;
    status->loss = link->estimator.loss;
    status->queue_delay_us = link->estimator.mean_queue_us;
    status->mtu = link->output.mtu.size;
    status->capacity_bps = (uint64_t)(8 * gate->congestion.capacity);
    status->filled = gate->congestion.filled;
    status->competing =
        link->links->settings.congestion && ncm_congestion_competes(&gate->congestion);
    status->queued_bytes = gate->lanes.bytes;
    if (now_us - gate->limited_us < LIMIT_SHOWN_US)
        status->limit = ncm_gate_is_silent(gate, now_us) ? NCM_LIMIT_SILENCE : gate->limit;
}

static bool may_log(struct ncm_link *link, uint64_t now_us)
{
    return ncm_rate_limit_allows(&link->logged.limit, LOG_GAP_US, LOG_BURST, now_us);
}

static void log_mtu(struct ncm_link *link, uint64_t now_us)
{
    const struct ncm_mtu *mtu = &link->output.mtu;
    unsigned shortfall = mtu->ceiling - mtu->size;

    if (mtu->trying || shortfall == link->logged.mtu_shortfall || !may_log(link, now_us))
        return;
    link->logged.mtu_shortfall = shortfall;
    ncm_log(&link->links->logger, NCM_LOG_INFO, "link to %s has an MTU of %u bytes%s",
            ncm_link_label(&link->id).text, mtu->size,
            shortfall ? ", so longer packets are split" : "");
}

static void log_capacity(struct ncm_link *link, uint64_t now_us)
{
    const struct ncm_gate *gate = &link->gate;
    double capacity = gate->congestion.capacity, last = link->logged.capacity;
    char rate[NCM_RATE_TEXT_SIZE];

    /* A link that is held back only for a moment is not full. */
    if (gate->limit != NCM_LIMIT_CONGESTION || now_us - gate->limited_us > LIMIT_SHOWN_US)
        link->logged.roomy_us = now_us;
    if (now_us - link->logged.roomy_us < 4 * LIMIT_SHOWN_US ||
        (capacity < last * NOTABLE && last < capacity * NOTABLE) || !may_log(link, now_us))
        return;
    link->logged.capacity = capacity;
    link->logged.roomy_us = now_us;
    ncm_log(&link->links->logger, NCM_LOG_INFO,
            "link to %s is full at about %s, with %.1f ms of queueing delay",
            ncm_link_label(&link->id).text, ncm_rate_text(rate, 8 * capacity),
            (double)link->estimator.mean_queue_us / NCM_MS);
}

void ncm_report_log(struct ncm_link *link, uint64_t now_us)
{
    log_mtu(link, now_us);
    log_capacity(link, now_us);
}
