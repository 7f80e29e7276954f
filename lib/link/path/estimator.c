#include "link/path/estimator.h"

#include <math.h>

/* Loss is averaged over this long, or over this many packets if they take longer. */
#define LOSS_MEMORY_US (500 * NCM_MS)
#define LOSS_MEMORY_PACKETS 100
/* The likely loss starts as if one packet in the first few had been lost. */
#define LONG_MEMORY_PACKETS 4000
#define PRIOR_PACKETS 30
/* A delay counts as the least for one to two of these, in which clocks drift by 2 ms at most. */
#define QUICKEST_PERIOD_US (10 * NCM_SECOND)
#define UNMEASURED_OVERDUE_US (20 * NCM_MS)
/* Timers and schedulers are no finer than this. */
#define LEAST_SLACK_US NCM_MS
#define BACKLOG_PACKETS 200
/* A path is longer once this many round trips in a row say so. A busy host delays only some. */
#define LONGER_SAMPLES 64
#define LONGEST_RTT_US (10 * NCM_SECOND)

void ncm_estimator_write(const struct ncm_estimator *estimator, uint8_t *feedback, uint64_t now_us)
{
    ncm_put32(feedback + NCM_FEEDBACK_AT_STAMP, (uint32_t)now_us);
    /* The stamp goes back plus the time that we held it, so late feedback measures as well. */
    ncm_put32(feedback + NCM_FEEDBACK_AT_ECHO, (uint32_t)now_us + estimator->stamp_offset);
    if (estimator->stamped)
        feedback[NCM_FEEDBACK_AT_FLAGS] |= NCM_FEEDBACK_ECHO;
}

static void measure_rtt(struct ncm_estimator *estimator, int32_t elapsed_us, bool backlog)
{
    /* Clocks that run at different speeds can take a short round trip below zero. */
    uint64_t sample = NCM_MIN((uint64_t)NCM_MAX(elapsed_us, 1), LONGEST_RTT_US);

    if (estimator->rtt_us == 0) {
        estimator->rtt_us = estimator->min_rtt_us = sample;
        estimator->rttvar_us = sample / 2;
        return;
    }
    uint64_t error = NCM_MAX(sample, estimator->rtt_us) - NCM_MIN(sample, estimator->rtt_us);

    estimator->rttvar_us = (3 * estimator->rttvar_us + error) / 4;
    estimator->rtt_us = (7 * estimator->rtt_us + sample) / 8;
    /* A longer path lets a source send more, so a queue of our own must not pass for one. */
    estimator->min_rtt_us = NCM_MIN(estimator->min_rtt_us, sample);
    if (backlog)
        return;
    estimator->recent_min_us =
        estimator->samples ? NCM_MIN(estimator->recent_min_us, sample) : sample;
    if (++estimator->samples == LONGER_SAMPLES) {
        estimator->min_rtt_us = estimator->recent_min_us;
        estimator->samples = 0;
    }
}

/* A packet that was only overtaken counts as lost, until the next feedback takes that back. */
static void measure_loss(struct ncm_estimator *estimator, double sent, double received,
                         uint64_t now_us)
{
    double age = (double)(now_us - estimator->counted_us) / LOSS_MEMORY_US;
    double weight = exp(-fmin(age, sent / LOSS_MEMORY_PACKETS));

    estimator->recent_sent = estimator->recent_sent * weight + sent;
    estimator->recent_lost = estimator->recent_lost * weight + sent - received;
    estimator->loss = fmax(estimator->recent_lost / estimator->recent_sent, 0);
    estimator->counted_us = now_us;

    weight = exp(-sent / LONG_MEMORY_PACKETS);
    estimator->long_sent = estimator->long_sent * weight + sent;
    estimator->long_lost = estimator->long_lost * weight + sent - received;
    estimator->likely_loss =
        (fmax(estimator->long_lost, 0) + 1) / (estimator->long_sent + PRIOR_PACKETS);
}

static void measure_queue(struct ncm_estimator *estimator, const struct ncm_ack *ack,
                          uint64_t now_us)
{
    uint32_t took_us = ack->arrived_us - (uint32_t)ack->sent_us;
    uint32_t *quickest_us = estimator->quickest_us;

    if (now_us >= estimator->period_ends_us) {
        quickest_us[1] = estimator->period_ends_us ? quickest_us[0] : took_us;
        quickest_us[0] = took_us;
        estimator->period_ends_us = now_us + QUICKEST_PERIOD_US;
    }
    if ((int32_t)(took_us - quickest_us[0]) < 0)
        quickest_us[0] = took_us;
    int32_t older_us = (int32_t)(took_us - quickest_us[1]);

    estimator->queue_us = NCM_MAX(took_us - quickest_us[0], (uint32_t)NCM_MAX(older_us, 0));
    estimator->queue_us -= NCM_MIN(estimator->queue_us, ack->late_us);
    estimator->queue_us = NCM_MIN(estimator->queue_us, LONGEST_RTT_US);
    estimator->mean_queue_us = (7 * estimator->mean_queue_us + estimator->queue_us) / 8;
}

void ncm_estimator_read(struct ncm_estimator *estimator, const uint8_t *feedback, uint64_t unseen,
                        uint64_t now_us)
{
    estimator->stamped = true;
    estimator->stamp_offset = ncm_get32(feedback + NCM_FEEDBACK_AT_STAMP) - (uint32_t)now_us;
    if (feedback[NCM_FEEDBACK_AT_FLAGS] & NCM_FEEDBACK_ECHO)
        measure_rtt(estimator,
                    (int32_t)((uint32_t)now_us - ncm_get32(feedback + NCM_FEEDBACK_AT_ECHO)),
                    unseen > BACKLOG_PACKETS);
}

void ncm_estimator_take(struct ncm_estimator *estimator, const struct ncm_ack *ack, uint64_t now_us)
{
    estimator->highest = ack->highest;
    estimator->heard_us = now_us;
    if (ack->packets == 0)
        return;
    measure_loss(estimator, (double)ack->packets, (double)ack->arrived_packets, now_us);
    measure_queue(estimator, ack, now_us);
}

uint64_t ncm_estimator_rto_us(const struct ncm_estimator *estimator)
{
    if (estimator->rtt_us == 0)
        return UNMEASURED_OVERDUE_US;
    return estimator->rtt_us + NCM_MAX(4 * estimator->rttvar_us, LEAST_SLACK_US);
}
