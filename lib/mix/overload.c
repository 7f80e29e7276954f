#include "mix/overload.h"

/* Both on top of `latency`. A burst may take the longer time, if its queue keeps shrinking. */
#define BURST_US NCM_SECOND
#define LONGEST_BURST_US (4 * NCM_SECOND)
#define LOOK_GAP_US (250 * NCM_MS)
#define RELIEF_US (100 * NCM_MS)
/* A busy host delays a source by this much anyway. */
#define LEAST_SHORT_US (20 * NCM_MS)

uint64_t ncm_overload_short_us(uint64_t latency_us)
{
    return NCM_MAX(latency_us / 3, LEAST_SHORT_US);
}

uint64_t ncm_overload_watch(struct ncm_overload *overload, enum ncm_limit limit, size_t bytes,
                            uint64_t age_us, uint64_t latency_us, uint64_t now_us)
{
    if (limit || overload->limited_us == NCM_NEVER)
        overload->limited_us = limit ? NCM_NEVER : now_us;
    if (!limit) {
        overload->active &= now_us - overload->limited_us < RELIEF_US;
        overload->short_us = now_us;
        return overload->active ? overload->limited_us + RELIEF_US : NCM_NEVER;
    }
    if (age_us <= ncm_overload_short_us(latency_us) || limit == NCM_LIMIT_STARTING ||
        !overload->short_us)
        overload->short_us = now_us;
    if (now_us - overload->looked_us >= LOOK_GAP_US) {
        uint64_t long_us = now_us - overload->short_us;

        overload->active |=
            long_us > latency_us + (bytes >= overload->bytes ? BURST_US : LONGEST_BURST_US);
        overload->looked_us = now_us;
        overload->bytes = bytes;
    }
    return overload->looked_us + LOOK_GAP_US;
}
