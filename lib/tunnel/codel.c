#include "tunnel/codel.h"

#include <math.h>

/* `latency` is set to suit the path's round trip. These are the Internet's, and a satellite's. */
#define LEAST_INTERVAL_US (100 * NCM_MS)
#define MOST_INTERVAL_US NCM_SECOND

/*
 * The target is the interval over this. The RFC has 20, for a link of steady speed. Ours yields
 * now and then, and no other connection waits in this queue.
 */
#define TARGETS_AN_INTERVAL 8

/* So many intervals after a run of signals, the next starts at about the rate that ended it. */
#define MEMORY_INTERVALS 16

/* A sender that has kept its queue long for so many intervals does not heed signals. */
#define UNHEEDED_INTERVALS 8

uint64_t ncm_codel_interval_us(uint64_t latency_us)
{
    return NCM_CLAMP(latency_us, LEAST_INTERVAL_US, MOST_INTERVAL_US);
}

static void start_signalling(struct ncm_codel *codel, uint64_t interval_us, uint64_t now_us)
{
    unsigned needed = codel->signals - codel->first_signals;
    bool recent = now_us < codel->next_us + MEMORY_INTERVALS * interval_us;

    codel->signals = codel->first_signals = recent ? NCM_MAX(needed, 1) : 1;
    codel->next_us = now_us;
    codel->signalling = true;
}

enum ncm_codel_verdict ncm_codel_judge(struct ncm_codel *codel, uint64_t waited_us,
                                       uint64_t interval_us, uint64_t now_us)
{
    if (waited_us < interval_us / TARGETS_AN_INTERVAL) {
        codel->long_since_us = 0;
        codel->signalling = false;
        return NCM_CODEL_PASS;
    }
    if (!codel->long_since_us)
        codel->long_since_us = now_us;
    if (now_us - codel->long_since_us < interval_us)
        return NCM_CODEL_PASS;
    if (now_us - codel->long_since_us > UNHEEDED_INTERVALS * interval_us && waited_us > interval_us)
        return NCM_CODEL_DROP;
    if (!codel->signalling)
        start_signalling(codel, interval_us, now_us);
    else if (now_us >= codel->next_us)
        codel->signals++;
    else
        return NCM_CODEL_PASS;
    /* A pause in which nothing could leave is not made up for. */
    codel->next_us = NCM_MAX(codel->next_us, now_us - interval_us / TARGETS_AN_INTERVAL) +
                     (uint64_t)((double)interval_us / sqrt(codel->signals));
    return NCM_CODEL_SIGNAL;
}
