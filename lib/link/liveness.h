/*
 * When to probe a neighbour and when to give it up, as in BFD (RFC 5880): a link is alive only
 * while the neighbour shows that it hears us. And how long to hold down a link that flaps.
 */
#pragma once

#include "util/base.h"

/* All zero: a probe is due at once. */
struct ncm_liveness {
    uint64_t answered_us; /* when we last learnt that the neighbour hears us */
    bool ever_answered;
    unsigned probes; /* sent since then */
    uint64_t first_probed_us, probed_us, gap_us;
    uint64_t waited_us;
};

struct ncm_liveness_times {
    uint64_t timeout_us;
    uint64_t rtt_us; /* 0: not yet measured */
    uint64_t rto_us; /* after which an answer is overdue; `timeout` counts on top of it */
};

void ncm_liveness_answered(struct ncm_liveness *liveness, uint64_t now_us);

/* Notes payload, which may be crowding out the answers. If the neighbour is deaf, it will reset. */
static inline void ncm_liveness_excuse(struct ncm_liveness *liveness)
{
    liveness->waited_us = 0;
}

/* When the next probe is due. A busy link is probed sooner than an idle one. */
uint64_t ncm_liveness_due(const struct ncm_liveness *liveness, bool busy,
                          struct ncm_liveness_times times);

/* Accounts for a probe that is due. False if it is time to give up instead. */
bool ncm_liveness_probe(struct ncm_liveness *liveness, struct ncm_liveness_times times,
                        uint64_t now_us);

/* From when the neighbour has not answered for so long that it is worth a call; or NCM_NEVER. */
uint64_t ncm_liveness_doubt_us(const struct ncm_liveness *liveness,
                               struct ncm_liveness_times times);

struct ncm_damper {
    unsigned flaps;
    uint64_t flapped_us;
    uint64_t until_us; /* the link stays down until then */
};

/* Notes that the link has gone down. */
void ncm_damper_flap(struct ncm_damper *damper, uint64_t now_us);
