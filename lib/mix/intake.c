#include "mix/intake.h"

#include <stdlib.h>

#define PLANLESS_BYTES ((size_t)4 << 20)

/* With its length. */
#define SHORTEST_PACKET (NCM_DATAGRAM_HEADER + 20)

void ncm_intake_init(struct ncm_intake *intake, struct ncm_mix_common *common)
{
    *intake = (struct ncm_intake){.common = common, .queue.all_bytes = &common->queue_bytes};
}

static size_t queued(const struct ncm_intake *intake)
{
    return ncm_queue_length(&intake->queue);
}

size_t ncm_intake_pending(const struct ncm_intake *intake)
{
    return intake->packets ? ncm_fair_queue_length(intake->packets) : 0;
}

size_t ncm_intake_length(const struct ncm_intake *intake)
{
    return queued(intake) + ncm_intake_pending(intake);
}

static void enqueue(struct ncm_intake *intake, const uint8_t *datagram, size_t length,
                    enum ncm_ip_kind kind, uint64_t now_us)
{
    ncm_packing_note(&intake->packing, &intake->queue, length, kind, now_us);
    ncm_queue_add(&intake->queue, datagram, length, now_us);
}

struct ncm_fair_toll ncm_intake_add_datagram(struct ncm_intake *intake, const uint8_t *datagram,
                                             size_t length, bool has_plan, uint64_t now_us)
{
    size_t most = ncm_queue_limit(&intake->queue);
    struct ncm_fair_toll toll = {0};

    /* What a plan left behind may be more than the bound without one. That does not grow. */
    if (!has_plan)
        most = NCM_MIN(most, NCM_MAX(PLANLESS_BYTES, queued(intake)));
    for (; queued(intake) + NCM_DATAGRAM_HEADER + length > most; toll.dropped++)
        ncm_queue_drop_oldest(&intake->queue);
    enqueue(intake, datagram, length, NCM_IP_OTHER, now_us);
    intake->added_us = now_us;
    return toll;
}

struct ncm_fair_toll ncm_intake_add_packet(struct ncm_intake *intake, const uint8_t *packet,
                                           size_t length, uint64_t now_us)
{
    struct ncm_fair_toll toll = {0};

    if (!intake->packets)
        intake->packets =
            ncm_fair_queue_create(&intake->common->packet_bytes, intake->common->salt);
    ncm_fair_queue_add(intake->packets, packet, length, &toll, now_us);
    intake->added_us = now_us;
    return toll;
}

void ncm_intake_add_echo(struct ncm_intake *intake, const uint8_t echo[NCM_ECHO_SIZE],
                         uint64_t now_us)
{
    if (queued(intake) < NCM_MAX_DATAGRAM)
        enqueue(intake, echo, NCM_ECHO_SIZE, NCM_IP_ICMP, now_us);
    intake->added_us = now_us;
}

struct ncm_fair_toll ncm_intake_refill(struct ncm_intake *intake, size_t room,
                                       struct ncm_fair_path path, uint64_t now_us)
{
    struct ncm_fair_toll toll = {0};
    struct ncm_fair_packet *packet;

    while (intake->packets && queued(intake) + SHORTEST_PACKET <= room &&
           (packet = ncm_fair_queue_take(intake->packets, path, &toll, now_us))) {
        enqueue(intake, packet->bytes, packet->length, packet->kind, now_us);
        free(packet);
    }
    return toll;
}

struct ncm_fair_toll ncm_intake_shorten(struct ncm_intake *intake, uint64_t time_us,
                                        size_t kept_bytes)
{
    struct ncm_fair_toll toll = {0};

    while (ncm_queue_oldest_us(&intake->queue) < time_us &&
           queued(intake) - ncm_queue_oldest_size(&intake->queue) >= kept_bytes) {
        ncm_queue_drop_oldest(&intake->queue);
        toll.dropped++;
    }
    return toll;
}

struct ncm_fair_toll ncm_intake_expire(struct ncm_intake *intake, uint64_t time_us,
                                       uint64_t *oldest_us)
{
    struct ncm_queue *queue = &intake->queue;
    struct ncm_fair_toll toll = ncm_intake_shorten(intake, time_us, 0);
    uint64_t pending_us =
        intake->packets ? ncm_fair_queue_expire(intake->packets, time_us, &toll) : NCM_NEVER;

    if (queue->continued) {
        ncm_queue_advance(queue, queue->continued, 0, 0);
        toll.dropped++;
    }
    *oldest_us = NCM_MIN(pending_us, ncm_queue_oldest_us(queue));
    return toll;
}

void ncm_intake_free(struct ncm_intake *intake)
{
    ncm_queue_free(&intake->queue);
    ncm_fair_queue_destroy(intake->packets);
    intake->packets = NULL;
}

bool ncm_intake_tidy(struct ncm_intake *intake, uint64_t idle_us, uint64_t now_us)
{
    if (!ncm_intake_length(intake) && now_us >= intake->added_us + idle_us)
        ncm_intake_free(intake);
    else
        ncm_queue_shrink(&intake->queue);
    return !intake->queue.bytes && !intake->packets;
}
