/*
 * Any bytes, as the packets of a tunnel. Each has two bytes in front: its length, and how many
 * milliseconds later the next leaves the fair queue. All that enter it leave or are counted.
 */
#include <assert.h>
#include <stdlib.h>

#include "fuzz.h"
#include "tunnel/echo.h"
#include "tunnel/fair_queue.h"

/* A mark changes two bits and a checksum, and one that is refused changes nothing. */
static void mark(uint8_t *packet, const uint8_t *original, size_t length, const struct ncm_ip *ip)
{
    struct ncm_ip after;

    assert(ncm_ip_mark(packet) || memcmp(packet, original, length) == 0);
    assert(memcmp(packet + 12, original + 12, length - 12) == 0);
    assert(ncm_ip_read(&after, packet, length) && after.ports == ip->ports &&
           ncm_prefix_equal(&after.source, &ip->source));
}

static bool add(struct ncm_fair_queue *queue, const uint8_t *data, size_t length,
                struct ncm_fair_toll *toll, uint64_t now_us)
{
    uint8_t *packet = ncm_copy(data, length, 1);
    struct ncm_ip ip;
    bool whole = ncm_ip_read(&ip, packet, length);

    if (whole) {
        assert(ip.transport_at <= length && (ip.fragment || !ip.later_fragment));
        ncm_fair_queue_add(queue, packet, length, toll, now_us);
        mark(packet, data, length, &ip);
    }
    free(packet);
    return whole;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    size_t all_bytes = 0;
    struct ncm_fair_queue *queue = ncm_fair_queue_create(&all_bytes, 1);
    struct ncm_fair_toll toll = {0};
    uint64_t now_us = NCM_SECOND;
    struct ncm_echo echo = {0};
    unsigned waiting = 0;

    for (size_t at = 0; at + 2 <= size && at + 2 + data[at] <= size; at += 2 + (size_t)data[at]) {
        if (!ncm_echo_take(&echo, data + at + 2, data[at], now_us))
            waiting += add(queue, data + at + 2, data[at], &toll, now_us);
        now_us += data[at + 1] * NCM_MS;

        struct ncm_fair_packet *packet =
            data[at + 1]
                ? ncm_fair_queue_take(queue,
                                      (struct ncm_fair_path){.rtt_us = ncm_echo_rtt_us(&echo)},
                                      &toll, now_us)
                : NULL;

        waiting -= packet != NULL;
        free(packet);
    }
    assert(ncm_fair_queue_expire(queue, NCM_NEVER, &toll) == NCM_NEVER);
    assert(toll.dropped == waiting && all_bytes == 0);
    ncm_fair_queue_destroy(queue);
    return 0;
}
