#include "tunnel/codel.h"

#include <math.h>

/* The RFC's interval suits the Internet at large, and stands in for a round trip not yet known. */
#define USUAL_US (100 * NCM_MS)
#define LEAST_TARGET_US (10 * NCM_MS)
#define MOST_TARGET_US (200 * NCM_MS)

/* A sender that has ignored so many signals in a row will ignore the next. */
#define MOST_UNHEEDED 4

/*
 * CUBIC gives up 30% at a signal, so the link stays busy only if 3/7 of a round trip was queued.
 * The RFC's 5% is for a queue that others must wait in, on a link whose speed does not waver.
 */
static uint64_t target_for(uint64_t rtt_us)
{
    return NCM_CLAMP(3 * (rtt_us ? rtt_us : USUAL_US) / 7, LEAST_TARGET_US, MOST_TARGET_US);
}

/* A signal takes one round trip to reach the sender, which takes another to slow down. */
static uint64_t interval_for(uint64_t rtt_us)
{
    return NCM_MAX(2 * rtt_us, USUAL_US);
}

enum ncm_codel_verdict ncm_codel_judge(struct ncm_codel *codel, uint64_t waited_us, uint64_t rtt_us,
                                       uint64_t now_us)
{
    uint64_t interval_us = interval_for(rtt_us);

    if (waited_us < target_for(rtt_us)) {
        *codel = (struct ncm_codel){0};
        return NCM_CODEL_PASS;
    }
    if (!codel->next_us)
        codel->next_us = now_us + interval_us;
    if (codel->unheeded >= MOST_UNHEEDED && waited_us > interval_us)
        return NCM_CODEL_DROP;
    if (now_us < codel->next_us)
        return NCM_CODEL_PASS;

    bool heeded = !codel->waited_us || waited_us < codel->waited_us * 7 / 8;

    if (!heeded || codel->unheeded >= MOST_UNHEEDED)
        codel->unheeded++;
    else
        codel->unheeded = 0;
    codel->waited_us = waited_us;

    /* The sender's round trip has the queue in it, but a flood must not buy time by queueing. */
    uint64_t gap_us = interval_for(rtt_us + NCM_MIN(waited_us, 2 * interval_us));

    codel->next_us = now_us + (uint64_t)((double)gap_us / sqrt(1 + codel->unheeded));
    return NCM_CODEL_SIGNAL;
}
