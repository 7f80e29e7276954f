#include "link/path/mtu.h"

#include <math.h>

#define RAISE_GAP_US (10 * NCM_SECOND)
/* The chance that loss passes for a limit: in a probe's size, and at any one packet in use. */
#define PROBE_RISK 1e-3
#define SUSPECT_RISK 1e-7
#define LEAST_LOSSES 3
#define MOST_LOSSES 12

/* How many losses in a row are too many for chance. */
static unsigned unlikely_run(const struct ncm_estimator *estimator, double risk)
{
    double loss = NCM_CLAMP(fmin(estimator->loss, estimator->likely_loss), risk, 0.5);

    return (unsigned)NCM_CLAMP(ceil(log(risk) / log(loss)), LEAST_LOSSES, MOST_LOSSES);
}

static void try_size(struct ncm_mtu *mtu, unsigned size, unsigned tries)
{
    mtu->trying = size;
    mtu->tries = tries;
    if (++mtu->serial == mtu->heard)
        mtu->serial++;
    mtu->number = mtu->due_us = 0;
}

static void search(struct ncm_mtu *mtu, unsigned first, unsigned tries)
{
    mtu->too_long = mtu->ceiling + 1;
    try_size(mtu, first, tries);
}

void ncm_mtu_set_ceiling(struct ncm_mtu *mtu, unsigned ceiling)
{
    if (ceiling == mtu->ceiling)
        return;
    mtu->ceiling = ceiling;
    mtu->size = NCM_CLAMP(mtu->size, NCM_MIN_MTU, ceiling);
    mtu->settled = NCM_MIN(mtu->settled, ceiling);
    search(mtu, ceiling, LEAST_LOSSES);
}

static void rest(struct ncm_mtu *mtu, uint64_t now_us)
{
    mtu->settled = mtu->size;
    mtu->trying = 0;
    mtu->number = 0;
    mtu->due_us = mtu->size < mtu->ceiling ? now_us + RAISE_GAP_US : NCM_NEVER;
}

static void try_next(struct ncm_mtu *mtu, const struct ncm_estimator *estimator, uint64_t now_us)
{
    unsigned next = mtu->too_long > mtu->ceiling ? mtu->ceiling : (mtu->size + mtu->too_long) / 2;

    /* After a false alarm, the size is back where it was. */
    if (next <= mtu->size || mtu->size == mtu->settled)
        rest(mtu, now_us);
    else
        try_size(mtu, next, unlikely_run(estimator, PROBE_RISK));
}

static void watch(struct ncm_mtu *mtu, const struct ncm_estimator *estimator,
                  const struct ncm_ack *ack)
{
    if (ack->longest >= mtu->shortest_suspect)
        mtu->n_suspects = 0;
    if (ack->n_longer == 0 || ack->shortest_longer > mtu->size ||
        ack->shortest_longer <= NCM_MIN_MTU)
        return;
    /* If most short packets were lost too, the link was dark. */
    if (2 * (ack->lost - ack->n_longer) > ack->packets - ack->n_longer)
        return;
    if (mtu->n_suspects == 0 || ack->shortest_longer < mtu->shortest_suspect)
        mtu->shortest_suspect = ack->shortest_longer;
    mtu->n_suspects += ack->n_longer;
    if (mtu->n_suspects < unlikely_run(estimator, SUSPECT_RISK))
        return;
    search(mtu, mtu->size, unlikely_run(estimator, PROBE_RISK));
    mtu->size = (unsigned)NCM_MAX(ack->longest, NCM_MIN_MTU);
    mtu->n_suspects = 0;
}

void ncm_mtu_take(struct ncm_mtu *mtu, const struct ncm_estimator *estimator,
                  const struct ncm_ack *ack, uint8_t serial, uint64_t now_us)
{
    mtu->heard = serial;
    if (mtu->trying && serial == mtu->serial) {
        mtu->size = mtu->trying;
        try_next(mtu, estimator, now_us);
    } else if (mtu->number && ack->highest > mtu->number) {
        mtu->number = mtu->due_us = 0;
        if (--mtu->tries == 0) {
            mtu->too_long = mtu->trying;
            if (mtu->size == mtu->settled && mtu->too_long > mtu->size + 1)
                mtu->settled = 0; /* a new ceiling has failed, and there may be room below it */
            try_next(mtu, estimator, now_us);
        }
    }
    watch(mtu, estimator, ack);
}

unsigned ncm_mtu_run(struct ncm_mtu *mtu, const struct ncm_estimator *estimator, uint64_t number,
                     uint64_t now_us)
{
    /* A probe's loss shows only when a later packet arrives. Liveness repeats the request. */
    if (mtu->number) {
        mtu->due_us = NCM_NEVER;
        return 0;
    }
    if (!mtu->trying)
        search(mtu, mtu->size + 1, 1);
    mtu->number = number;
    mtu->due_us = now_us + NCM_MS + estimator->rtt_us / 4 + 2 * estimator->rttvar_us;
    return mtu->trying;
}
