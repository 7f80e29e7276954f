#include "link/estimator.h"

#include <math.h>

/* Loss is averaged over this long, or over this many packets if they take longer. */
#define LOSS_MEMORY_US (500 * NCM_MS)
#define LOSS_MEMORY_PACKETS 100
#define LOSSY 0.001
#define UNMEASURED_OVERDUE_US (20 * NCM_MS)
/* Timers and schedulers are no finer than this. */
#define LEAST_SLACK_US NCM_MS
#define BACKLOG_PACKETS 200
/* A path is longer once this many round trips in a row say so. A busy host delays only some. */
#define LONGER_SAMPLES 64
#define LONGEST_RTT_US (10 * NCM_SECOND)

void ncm_gauge_write(const struct ncm_gauge *gauge, const struct ncm_session *session,
                     uint8_t *report, uint64_t now_us)
{
    ncm_put32(report + NCM_REPORT_AT_HIGHEST, (uint32_t)session->replay.highest);
    ncm_put32(report + NCM_REPORT_AT_RECEIVED, (uint32_t)session->received);
    ncm_put32(report + NCM_REPORT_AT_STAMP, (uint32_t)now_us);
    /* The stamp goes back plus the time that we held it, so a late report measures as well. */
    ncm_put32(report + NCM_REPORT_AT_ECHO, (uint32_t)now_us + gauge->stamp_offset);
    if (gauge->stamped)
        report[NCM_REPORT_AT_FLAGS] |= NCM_REPORT_ECHO;
}

static void measure_rtt(struct ncm_gauge *gauge, int32_t elapsed_us, bool backlog)
{
    /* Clocks that run at different speeds can take a short round trip below zero. */
    uint64_t sample = NCM_MIN((uint64_t)NCM_MAX(elapsed_us, 1), LONGEST_RTT_US);

    if (gauge->rtt_us == 0) {
        gauge->rtt_us = gauge->least_rtt_us = sample;
        gauge->spread_us = sample / 2;
        return;
    }
    uint64_t error = NCM_MAX(sample, gauge->rtt_us) - NCM_MIN(sample, gauge->rtt_us);

    gauge->spread_us = (3 * gauge->spread_us + error) / 4;
    gauge->rtt_us = (7 * gauge->rtt_us + sample) / 8;
    /* A longer path lets a source send more, so a queue of our own must not pass for one. */
    gauge->least_rtt_us = NCM_MIN(gauge->least_rtt_us, sample);
    if (backlog)
        return;
    gauge->lately_least_us = gauge->samples ? NCM_MIN(gauge->lately_least_us, sample) : sample;
    if (++gauge->samples == LONGER_SAMPLES) {
        gauge->least_rtt_us = gauge->lately_least_us;
        gauge->samples = 0;
    }
}

/* A packet that was only overtaken counts as lost in one report, and is taken back in the next. */
static void measure_loss(struct ncm_gauge *gauge, double sent, double received, uint64_t now_us)
{
    double age = (double)(now_us - gauge->counted_us) / LOSS_MEMORY_US;
    double weight = exp(-fmin(age, sent / LOSS_MEMORY_PACKETS));

    gauge->recent_sent = gauge->recent_sent * weight + sent;
    gauge->recent_lost = gauge->recent_lost * weight + sent - received;
    gauge->loss = fmax(gauge->recent_lost / gauge->recent_sent, 0);
    gauge->counted_us = now_us;
}

bool ncm_gauge_read(struct ncm_gauge *gauge, const struct ncm_session *session,
                    const uint8_t *report, uint64_t now_us)
{
    uint64_t highest = ncm_widen(ncm_get32(report + NCM_REPORT_AT_HIGHEST), 32, session->sent);
    uint32_t received = ncm_get32(report + NCM_REPORT_AT_RECEIVED);

    gauge->stamped = true;
    gauge->stamp_offset = ncm_get32(report + NCM_REPORT_AT_STAMP) - (uint32_t)now_us;
    if (report[NCM_REPORT_AT_FLAGS] & NCM_REPORT_ECHO)
        measure_rtt(gauge, (int32_t)((uint32_t)now_us - ncm_get32(report + NCM_REPORT_AT_ECHO)),
                    session->sent - highest > BACKLOG_PACKETS);
    if (highest <= gauge->highest || highest > session->sent)
        return false;
    measure_loss(gauge, (double)(highest - gauge->highest), received - gauge->received, now_us);
    gauge->highest = highest;
    gauge->received = received;
    return true;
}

uint64_t ncm_gauge_overdue_us(const struct ncm_gauge *gauge)
{
    if (gauge->rtt_us == 0)
        return UNMEASURED_OVERDUE_US;
    return gauge->rtt_us + NCM_MAX(4 * gauge->spread_us, LEAST_SLACK_US);
}

bool ncm_gauge_lossy(const struct ncm_gauge *gauge)
{
    return gauge->loss > LOSSY;
}
