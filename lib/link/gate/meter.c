#include "link/gate/meter.h"

#define LONGEST_ROUND_US NCM_SECOND
#define GROWTH 1.25
/* A round with less than this says nothing of the rate. */
#define LEAST_ROUND_BYTES (4 * NCM_PACKET)

void ncm_meter_read(struct ncm_meter *meter, const struct ncm_ack *ack, bool held,
                    uint64_t pause_us)
{
    struct ncm_span *span = &meter->ack;

    *span = (struct ncm_span){
        .packets = (double)ack->packets,
        .lost = (double)NCM_MIN(ack->lost, ack->packets),
        .acks = 1,
        .held = held,
    };
    if (meter->to_us && ack->pause_us < pause_us) {
        span->bytes = (double)ack->bytes;
        span->arrived_bytes = (double)ack->arrived_bytes;
        span->sending_us = ack->sent_us - meter->to_us;
        span->arriving_us = (uint64_t)NCM_MAX((int32_t)(ack->arrived_us - meter->arrived_us), 0);
    } else {
        meter->growing = true;
    }
    meter->from_us = meter->to_us;
    meter->to_us = ack->sent_us;
    meter->arrived_us = ack->arrived_us;
}

void ncm_meter_count(struct ncm_meter *meter, const struct ncm_ack *ack, uint64_t queue_us)
{
    ncm_span_add(&meter->round, &meter->ack);
    meter->round_queue_us = NCM_MIN(meter->round_queue_us, queue_us);
    if (!ack->late_us && (double)ack->train_bytes > NCM_TRAIN_PACKETS * NCM_PACKET / 2)
        meter->train_rate =
            fmax(meter->train_rate, (double)ack->train_bytes / ncm_seconds(queue_us + 1));
}

bool ncm_meter_round_is_over(const struct ncm_meter *meter, uint64_t now_us)
{
    uint64_t elapsed_us = now_us - meter->round_us;

    return meter->to_us >= meter->round_us && elapsed_us >= NCM_FEEDBACK_US &&
           (meter->round.packets >= NCM_ROUND_PACKETS || elapsed_us > LONGEST_ROUND_US);
}

void ncm_meter_next_round(struct ncm_meter *meter, uint64_t now_us)
{
    meter->growing =
        meter->last_round.bytes < LEAST_ROUND_BYTES ||
        ncm_span_arrived_rate(&meter->round) > GROWTH * ncm_span_arrived_rate(&meter->last_round);
    meter->last_round = meter->round;
    meter->round = (struct ncm_span){0};
    meter->round_us = now_us;
    meter->round_queue_us = NCM_NEVER;
}

struct ncm_span ncm_meter_recent(const struct ncm_meter *meter)
{
    struct ncm_span span = meter->last_round;

    ncm_span_add(&span, &meter->round);
    return span;
}

double ncm_meter_usage(const struct ncm_meter *meter)
{
    return fmax(ncm_span_sent_rate(&meter->last_round),
                meter->round.acks > 1 ? ncm_span_sent_rate(&meter->round) : 0);
}
