#include "link/liveness.h"

#define KEEPALIVE_US NCM_SECOND
/* Idle links are probed on a common beat, so that one wake-up serves many. */
#define BEAT_US (KEEPALIVE_US / 4)
/* With 30% lost each way, a probe fails half the time, and all of these once in 10^9 times. */
#define PROBES_A_TIMEOUT 32
/* A long or slow link is probed less often, but is never given up on fewer than these. */
#define PROBES_A_ROUND_TRIP 8
#define LEAST_PROBES 16
/* Long enough that loss seldom causes a call, which does no harm but costs a handshake. */
#define DOUBT_US (150 * NCM_MS)

#define FREE_FLAPS 3
#define MOST_FLAPS 8
#define FIRST_HOLD_US (500 * NCM_MS)
/* Longer than the longest hold, so that sitting one out earns nothing. */
#define FORGIVE_US (15 * NCM_SECOND)

void ncm_liveness_answered(struct ncm_liveness *liveness, uint64_t now_us)
{
    *liveness = (struct ncm_liveness){.answered_us = now_us, .ever_answered = true};
}

uint64_t ncm_liveness_due(const struct ncm_liveness *liveness, bool busy,
                          struct ncm_liveness_times times)
{
    if (liveness->probes > 0 || !liveness->ever_answered)
        return liveness->probed_us + liveness->gap_us;
    if (busy)
        return liveness->answered_us +
               NCM_MIN(NCM_MAX(times.timeout_us / 8, times.rtt_us / 2), KEEPALIVE_US);
    return (liveness->answered_us + KEEPALIVE_US) / BEAT_US * BEAT_US;
}

bool ncm_liveness_probe(struct ncm_liveness *liveness, struct ncm_liveness_times times,
                        uint64_t now_us)
{
    uint64_t gap_us =
        NCM_MAX(times.timeout_us / PROBES_A_TIMEOUT + 1, times.rtt_us / PROBES_A_ROUND_TRIP);

    /* If we are late, we were not run, and that time is not held against the neighbour. */
    if (liveness->probes > 0)
        liveness->waited_us += NCM_MIN(now_us - liveness->probed_us, liveness->gap_us + gap_us);
    if (liveness->waited_us >= NCM_MAX(times.timeout_us, LEAST_PROBES * gap_us) + times.rto_us)
        return false;
    if (liveness->probes++ == 0) {
        liveness->first_probed_us = now_us;
        gap_us = NCM_MAX(gap_us, times.rtt_us ? NCM_MIN(times.rto_us, times.timeout_us / 4) : 0);
    }
    liveness->probed_us = now_us;
    liveness->gap_us = gap_us;
    return true;
}

uint64_t ncm_liveness_doubt_us(const struct ncm_liveness *liveness, struct ncm_liveness_times times)
{
    if (liveness->probes == 0 || !liveness->ever_answered)
        return NCM_NEVER;
    return liveness->first_probed_us + DOUBT_US + times.rto_us;
}

void ncm_damper_flap(struct ncm_damper *damper, uint64_t now_us)
{
    uint64_t forgiven = (now_us - damper->flapped_us) / FORGIVE_US;

    damper->flaps -= (unsigned)NCM_MIN(forgiven, damper->flaps);
    damper->flaps = NCM_MIN(damper->flaps + 1, MOST_FLAPS);
    damper->flapped_us = now_us;
    if (damper->flaps > FREE_FLAPS)
        damper->until_us = now_us + (FIRST_HOLD_US << (damper->flaps - FREE_FLAPS - 1));
}
