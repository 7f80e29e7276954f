#include "sim/bottleneck.h"

#define NS_A_US 1000

static uint64_t duration_ns(const struct ncm_bottleneck *bottleneck, uint64_t bytes)
{
    if (!bottleneck->rate_bps)
        return 0;
    return (uint64_t)(8e9 * (double)bytes / (double)bottleneck->rate_bps);
}

struct ncm_passage ncm_bottleneck_pass(struct ncm_bottleneck *bottleneck, size_t bytes,
                                       uint64_t now_us)
{
    uint64_t now_ns = now_us * NS_A_US;
    uint64_t wait_ns = NCM_MAX(bottleneck->busy_until_ns, now_ns) - now_ns;
    uint64_t own_ns = duration_ns(bottleneck, bytes);
    bool polices = bottleneck->burst_bytes != 0;

    bottleneck->offered_bytes += bytes;
    if (bottleneck->mtu && bytes > bottleneck->mtu) {
        bottleneck->too_long++;
        return (struct ncm_passage){.leaves_us = NCM_NEVER};
    }
    /* For a policer, the wait stands for the tokens that are missing from its bucket. */
    if (bottleneck->rate_bps &&
        (polices ? wait_ns + own_ns > duration_ns(bottleneck, bottleneck->burst_bytes)
                 : wait_ns > bottleneck->queue_us * NS_A_US)) {
        bottleneck->overflowed++;
        return (struct ncm_passage){.leaves_us = NCM_NEVER};
    }
    bottleneck->passed_bytes += bytes;
    bottleneck->busy_until_ns = now_ns + wait_ns + own_ns;
    if (polices)
        return (struct ncm_passage){.leaves_us = now_us};
    return (struct ncm_passage){bottleneck->busy_until_ns / NS_A_US,
                                bottleneck->mark_us && wait_ns > bottleneck->mark_us * NS_A_US};
}
